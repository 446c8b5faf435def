// The dialog that sends a robot now or later, or saves a mission.

import { call } from "../lib/api.js";
import { fromClock, zoneHint } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { capital, title } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { tell } from "../shell/notices.js";
import { bodyOf } from "./companion.js";
import { MINUTES, showCodes } from "./delivery.js";
import { checkbox, input, segments, select } from "./forms.js";
import { TEMPLATES } from "./templates.js";

/**
 * @typedef {import("./forms.js").Answers} Answers
 * @typedef {import("../shell/fleet.js").Site} Site
 */

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/** @type {Record<string, import("../lib/protocol.js").MissionRequest["on_failure"]>} */
const FALLBACKS = {
  "Fail the mission": undefined,
  "Try it twice more": { retries: 2 },
  "Skip it": { retries: 0, skip: true },
  "Try once more, then park": { retries: 1, give_up: [{ park: {} }] },
};

/** @returns {import("../lib/dom.js").Sketch} */
const dayBoxes = () => h("div.row", {}, DAYS.map((day, index) => checkbox(capital(day), day, index < 5)));

/**
 * @param {Answers} answers
 * @returns {string}
 */
function chosenDays(answers) {
  const days = DAYS.filter((day) => day in answers);
  if (!days.length) throw new Error("Choose at least one day.");
  return days.join(",");
}

/**
 * When a mission runs. Those with `repeat` are saved.
 * @type {Record<string, {fields: (site: Site) => import("../lib/dom.js").Content,
 *   repeat?: (answers: Answers) => string | undefined}>}
 */
const TIMINGS = {
  Now: { fields: () => undefined },
  Later: { fields: () => input("Start at", "start", { type: "datetime-local" }, zoneHint()) },
  "On certain days": {
    fields: () => [dayBoxes(), input("Time", "time", { type: "time", value: "08:00" }, zoneHint())],
    repeat: (answers) => `${chosenDays(answers)} ${answers.time}`,
  },
  "Hourly, by day": {
    fields: () => [
      dayBoxes(),
      h(
        "div.columns",
        {},
        input("First run", "first", { type: "time", value: "08:00" }, zoneHint()),
        input("Last run", "last", { type: "time", value: "17:00" }),
      ),
    ],
    repeat: (answers) => `hourly from ${answers.first} to ${answers.last} on ${chosenDays(answers)}`,
  },
  "At intervals": {
    fields: () => input("Minutes between runs", "minutes", { type: "number", min: 1, value: 60 }),
    repeat: ({ minutes }) => `every ${minutes}m`,
  },
  "Save it for later": { fields: () => undefined, repeat: () => undefined },
};

/** @returns {string} */
export const requestId = () => `page ${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;

/**
 * @param {import("../lib/protocol.js").MissionRequest} request
 * @returns {Promise<void>}
 */
export async function submitMission(request) {
  const { robot, codes } = await call("Missions/SubmitMission", { request_id: requestId(), ...request });
  tell(`${title(request)}: ${robot && !request.start_ms ? `given to ${robot}` : "queued"}`);
  if (codes.length) showCodes(codes);
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {Site} site
 * @param {{place?: string, robot?: string, photo?: string}} [given]
 * @returns {void}
 */
export function newMission(fleet, site, given = {}) {
  const { place, robot, photo } = given;
  const leaders = fleet.robotsByName().filter((it) => it.marker !== "MARKER_UNSPECIFIED").map(({ name }) => name);
  const robotsFor = (/** @type {string} */ template) => {
    const { body = "ground", suits = () => true } = TEMPLATES[template];
    return fleet.robotsByName().filter((it) => bodyOf(it) === body && suits(it)).map(({ name }) => name);
  };
  const isCommon = (/** @type {string} */ name) => !TEMPLATES[name].body && !TEMPLATES[name].suits;
  const templates = Object.keys(TEMPLATES).filter((name) => isCommon(name) || robotsFor(name).length > 0);
  const template = photo ? "Photo" : templates.find((name) => robot && robotsFor(name).includes(robot)) || "Trip";
  const draft = { template, timing: "Now", place, photo, leaders, stops: 2 };
  /** The same answers keep their id, so that a second try after a lost answer makes no second mission. */
  const ids = new Map();

  const body = () => [
    segments(templates, draft.template, (chosen) => (draft.template = chosen)),
    h("div.stack", { key: draft.template }, TEMPLATES[draft.template].fields(site, draft)),
    h(
      "div.columns",
      {},
      select("Robot", "robot", [["", "Whichever is quickest"], ...robotsFor(draft.template)], robot),
      select("Priority", "priority", [["0", "Normal"], ["3", "High"], ["9", "Urgent"]]),
    ),
    h(
      "div.columns",
      {},
      input("Deadline in minutes", "within_min", MINUTES),
      select("If a step fails", "fallback", Object.keys(FALLBACKS)),
    ),
    h(
      "div.columns",
      {},
      select("When", "timing", Object.keys(TIMINGS), draft.timing, (timing) => (draft.timing = timing)),
      input("Name", "name", TIMINGS[draft.timing].repeat ? {} : { required: false, placeholder: "Optional" }),
    ),
    h(
      "div.stack",
      { key: draft.timing },
      TIMINGS[draft.timing].fields(site),
      TIMINGS[draft.timing].repeat && checkbox("Offer it on visitor screens", "for_visitors"),
    ),
  ];

  const submit = async (/** @type {Answers} */ answers) => {
    const [name, { repeat }] = [answers.name.trim() || undefined, TIMINGS[draft.timing]];
    const steps = TEMPLATES[draft.template].steps(answers, draft);
    const start_ms = answers.start ? fromClock(answers.start) : undefined;
    const request = {
      steps,
      name,
      start_ms,
      robot: answers.robot || undefined,
      priority: Number(answers.priority),
      within_s: 60 * Number(answers.within_min) || undefined,
      on_failure: FALLBACKS[answers.fallback],
    };
    if (!repeat) {
      const key = JSON.stringify(request);
      return submitMission({ ...request, request_id: ids.set(key, ids.get(key) || requestId()).get(key) });
    }
    if (site.saved.some((saved) => saved.name === name)) throw new Error(`There is a saved mission “${name}” already.`);
    await call("Missions/SaveMission", {
      name,
      request,
      repeat: repeat(answers),
      for_visitors: "for_visitors" in answers,
    });
    return tell(`Saved ${name}`);
  };
  ask({ title: place ? `Send a robot to ${place}` : "New mission", body, action: "Go ahead", submit });
}
