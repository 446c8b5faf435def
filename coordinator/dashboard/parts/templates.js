// The kinds of mission that can be made without writing steps: what each asks, and the steps that it makes.

import { nextTime, zoneHint } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { deliveryStep, recipientFields } from "./delivery.js";
import { placeNames, placeOptions } from "./floors.js";
import { checkbox, field, input, select } from "./forms.js";
import { button } from "./layout.js";

/**
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {{place?: string, photo?: string, leaders: string[], stops: number}} Draft
 * @typedef {object} Template
 * @property {string} [body] What it takes, unless that is a ground robot
 * @property {(robot: import("../lib/protocol.js").Robot) => boolean} [suits] What else a robot must be able to do
 * @property {(site: Site, draft: Draft) => import("../lib/dom.js").Content} fields
 * @property {(answers: import("./forms.js").Answers, draft: Draft) => import("../lib/protocol.js").Step[]} steps
 */

/** How far short of the wall a blimp stops. */
const STAND_OFF_M = 1.5;

/**
 * @param {Draft} draft
 * @returns {number[]}
 */
const stopNumbers = (draft) => Array.from({ length: draft.stops }, (_, index) => index + 1);

/**
 * @param {string} line Such as "30, -10"
 * @returns {{x: number, y: number}}
 */
function waypoint(line) {
  const numbers = line.trim().split(/\s*,\s*|\s+/).map((part) => (part ? Number(part) : NaN));
  if (numbers.length !== 2 || !numbers.every(Number.isFinite)) {
    throw new Error(`“${line}” is no waypoint. Write two numbers, such as 12.5, -4.`);
  }
  return { x: numbers[0], y: numbers[1] };
}

/**
 * @param {Site} site
 * @param {Draft} draft
 * @returns {import("../lib/dom.js").Sketch}
 */
const endsOfADelivery = (site, { place }) =>
  h(
    "div.columns",
    {},
    select("Collect at", "from", placeOptions(site), placeNames(site)[0]),
    select("Deliver to", "to", placeOptions(site), place || placeNames(site)[1]),
  );

/**
 * @param {string} name
 * @param {string} lines Each KEY=TEXT or KEY:=NUMBER
 * @returns {import("../lib/protocol.js").Step}
 */
function action(name, lines) {
  const parameters = lines.split("\n").filter((line) => line.trim()).map((line) => {
    const [, key, isTyped, text] = /^\s*([^=]*?)\s*(:?)=(.*)$/.exec(line) || [];
    if (key && !isTyped) return { key, text };
    if (key && ["true", "false"].includes(text.trim())) return { key, flag: text.trim() === "true" };
    if (key && text.trim() && Number.isFinite(Number(text))) return { key, number: Number(text) };
    throw new Error(`“${line}” is no parameter. Write KEY=TEXT or KEY:=NUMBER.`);
  });
  return { action: { name, parameters } };
}

/** @returns {import("../lib/dom.js").Sketch} */
const parameters = () =>
  field(
    "Parameters",
    h("textarea", { name: "parameters", rows: 2, placeholder: "loadId=17\nheight:=0.5" }),
    "One on each line, if it needs any.",
  );

/** @type {Record<string, Template>} */
export const TEMPLATES = {
  Trip: {
    fields: (site, { place }) => select("Go to", "to", placeOptions(site), place),
    steps: ({ to }) => [{ go: to }],
  },
  Delivery: {
    fields: (site, draft) => [endsOfADelivery(site, draft), recipientFields()],
    steps: (answers) => [deliveryStep(answers)],
  },
  "Pick and drop": {
    suits: ({ capabilities }) => capabilities.includes("action:pick") || capabilities.includes("action:*"),
    fields: (site, draft) => [endsOfADelivery(site, draft), parameters()],
    steps: ({ from, to, parameters }) =>
      [{ go: from }, action("pick", parameters), { go: to }, action("drop", parameters)],
  },
  Action: {
    suits: ({ capabilities }) => capabilities.some((capability) => capability.startsWith("action:")),
    fields: (site, { place }) => [
      h("div.columns", {}, select("Go to", "to", placeOptions(site), place), input("Action", "action")),
      parameters(),
      input("First wait there for the signal", "signal", { required: false, placeholder: "Optional" }),
    ],
    steps: (answers) => [
      { go: answers.to },
      ...(answers.signal.trim() ? [{ signal: { name: answers.signal.trim() } }] : []),
      action(answers.action.trim(), answers.parameters),
    ],
  },
  Tour: {
    fields: (site, draft) => [
      stopNumbers(draft).map((number) =>
        h(
          "div.columns",
          { key: number },
          select(`Stop ${number}`, `stop${number}`, placeOptions(site), placeNames(site)[number - 1]),
          input("What to say there", `say${number}`, { required: false, maxlength: 2000 }),
        )
      ),
      h(
        "div.row",
        {},
        button("Add a stop", () => draft.stops++),
        draft.stops > 1 && button("Remove the last", () => draft.stops--, "quiet"),
      ),
    ],
    steps: (answers, draft) =>
      stopNumbers(draft).flatMap((number) => {
        const say = answers[`say${number}`].trim();
        return [{ go: answers[`stop${number}`] }, ...(say ? [{ say }] : [])];
      }),
  },
  Patrol: {
    fields: ({ routes }) => {
      const loops = routes.filter((route) => route.from === route.to).map((route) => route.name);
      if (!loops.length) {
        return h("p.muted", {}, "A patrol goes round a loop. Teach a route that ends where it starts.");
      }
      return h(
        "div.columns",
        {},
        select("Loop", "route", loops),
        input("Laps", "laps", { type: "number", min: 1, required: false, placeholder: "Until cancelled" }),
        input("Until", "until", { type: "time", required: false }, zoneHint()),
      );
    },
    steps: ({ route, laps, until }) => {
      if (!route) throw new Error("There is no loop to patrol yet.");
      const until_ms = until ? nextTime(until) : undefined;
      return [{ patrol: { route, laps: laps ? Number(laps) : undefined, until_ms } }];
    },
  },
  Photo: {
    fields: ({ photos }, { photo }) => {
      if (!photos.length) return h("p.muted", {}, "A robot can find what a photo shows. Add one on the page Site.");
      return h(
        "div.columns",
        {},
        select("Find", "photo", photos.map(({ name }) => name), photo),
        input("Search within, in m", "within", { type: "number", min: 1, max: 30, step: "any", value: 8 }),
      );
    },
    steps: ({ photo, within }) => {
      if (!photo) throw new Error("There is no photo yet.");
      return [{ photo: { name: photo, within_m: Number(within) } }];
    },
  },
  Follow: {
    fields: (_, { leaders }) => {
      if (!leaders.length) return h("p.muted", {}, "A robot can follow another that wears a marker. None does.");
      return h(
        "div.columns",
        {},
        select("Leader", "leader", leaders),
        input("Distance in m", "distance", { type: "number", min: 0.8, max: 2.5, step: "any", value: 1.2 }),
        input("Minutes", "lasting", { type: "number", min: 1, required: false, placeholder: "Until cancelled" }),
      );
    },
    steps: ({ leader, distance, lasting }) => {
      if (!leader) throw new Error("No robot wears a marker.");
      const seconds = lasting ? 60 * Number(lasting) : undefined;
      return [{ follow: { robot: leader, distance_m: Number(distance), seconds } }];
    },
  },
  Flight: {
    body: "blimp",
    fields: () => [
      h(
        "div.columns",
        {},
        input("Height in m", "height", { type: "number", min: 0.3, max: 3, step: "any", value: 1 }),
        input("Seconds to hold it", "holding", { type: "number", min: 0, value: 30 }),
      ),
      h("div.row", {}, checkbox("Then cruise to the wall ahead", "cruise"), checkbox("Land at the end", "land", true)),
    ],
    steps: ({ height, holding, cruise, land }) =>
      [
        { take_off_m: Number(height) },
        ...(Number(holding) ? [{ hover: { height_m: Number(height), seconds: Number(holding) } }] : []),
        ...(cruise ? [{ cruise_m: STAND_OFF_M }] : []),
        ...(land ? [{ land: {} }] : []),
      ].map((task) => ({ task })),
  },
  Survey: {
    body: "underwater",
    fields: () =>
      field(
        "Waypoints",
        h("textarea", { name: "waypoints", required: true, rows: 4, placeholder: "20, 0\n20, -10" }),
        "One on each line: the metres east and north of where the vehicle was put.",
      ),
    steps: ({ waypoints }) => [{
      task: { survey: { waypoints: waypoints.split("\n").filter((line) => line.trim()).map(waypoint) } },
    }],
  },
};
