// One mission: its steps, its timeline, its pictures, and what can be done about it.

import { call, hasCode } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, describeStep, duration, title, word } from "../lib/words.js";
import { showCodes } from "../parts/delivery.js";
import { placeOptions } from "../parts/floors.js";
import { checkbox, field, select } from "../parts/forms.js";
import { button, card, chip, empty, picture } from "../parts/layout.js";
import { followUp, lateness, missionButtons, standing, unseen } from "../parts/mission.js";
import { requestId } from "../parts/new-mission.js";
import { address } from "../parts/robot.js";
import { chiefDelay, timelineView } from "../parts/timeline.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/** @typedef {import("../lib/protocol.js").Mission} Mission */

const MOST_PICTURES = 24;
/** @type {Record<string, string>} */
const PROOFS = { code: ", with the code", overruled: ", in the recipient's place" };

/**
 * @param {Mission} mission
 * @param {import("../shell/fleet.js").Site} site
 * @returns {void}
 */
function addSteps({ id, request }, site) {
  ask({
    title: "Add steps",
    body: () => [
      select("Go to", "to", [["", "Nowhere else"], ...placeOptions(site)]),
      field("Then", h("textarea", { name: "more", rows: 2, placeholder: "say Hello\nwait 30s" }), "One step a line."),
      checkbox("Straight after the present step, and not at the end", "next"),
    ],
    action: "Add",
    submit: ({ to, more, next }) => {
      const lines = more.split("\n").map((line) => line.trim()).filter(Boolean);
      const steps = [...(to ? [{ go: to }] : []), ...lines.map((words) => ({ words }))];
      return call("Missions/AddSteps", { id, steps, next: Boolean(next), step_count: request.steps.length });
    },
  });
}

/**
 * @param {Mission} mission
 * @param {import("../shell/fleet.js").Site} site
 * @returns {import("../lib/dom.js").Piece[]}
 */
function amendments(mission, site) {
  const { id, ended_ms, steps_done, loaded, gave_up, request } = mission;
  const rerun = (/** @type {boolean} */ resume) => () =>
    followUp("Missions/RerunMission", { id, resume, request_id: requestId() });
  const hasCodes = !ended_ms && request.steps.some((step) => step.confirm?.recipient);
  const codes = () => attempt(call("Missions/GetDeliveryCodes", { id }).then(({ codes }) => showCodes(codes)));
  return [
    hasCodes && button("Show the code", codes),
    loaded && (ended_ms || !gave_up) && button("Send it back", () => followUp("Missions/ReturnDelivery", { id })),
    !ended_ms && !gave_up && button("Add steps", () => addSteps(mission, site)),
    ended_ms && button("Run again", rerun(false)),
    ended_ms && !gave_up && steps_done > 0 && steps_done < request.steps.length && button("Run the rest", rerun(true)),
  ];
}

/**
 * @param {Mission} mission
 * @returns {import("../lib/dom.js").Sketch}
 */
function steps({ request, steps_done, setbacks, receipts }) {
  const item = (/** @type {import("../lib/protocol.js").Step} */ step, /** @type {number} */ index) => {
    const failures = setbacks.filter((it) => it.step === index);
    return h(
      "li",
      { class: index < steps_done && failures.every((it) => it.retried) && "done" },
      h("span", {}, describeStep(step)),
      failures.map((it) => h("small.bad", {}, `Failed: ${it.failure}`)),
      receipts.filter((it) => it.step === index).map(({ by, proof, at_ms }) =>
        h("small", {}, `Confirmed by ${by}${PROOFS[word(proof)] || ""}, ${moment(at_ms)}`)
      ),
    );
  };
  return h("ol.steps", {}, request.steps.map(item));
}

/**
 * @param {Mission} mission
 * @returns {import("../lib/dom.js").Sketch}
 */
function details({ robot, by, submitted_ms, deadline_ms, ended_ms, request, loaded, returned, rerun_of }) {
  /** @type {[string, import("../lib/dom.js").Piece][]} */
  const facts = [
    ["Robot", robot && h("a", { href: address("robot", robot) }, robot)],
    ["Sent by", by],
    ["Parcel", (loaded && "On the robot") || (returned && "Returned to its sender")],
    ["Submitted", moment(submitted_ms)],
    ["Deadline", deadline_ms && moment(deadline_ms)],
    ["Ended", ended_ms && moment(ended_ms)],
    ["Another run of", rerun_of && h("a", { href: address("mission", String(rerun_of)) }, `No. ${rerun_of}`)],
    ["Request id", request.request_id],
  ];
  const known = facts.filter(([, fact]) => fact);
  return h("dl.details", {}, known.map(([name, fact]) => [h("dt", {}, name), h("dd", {}, fact)]));
}

/** @type {import("../shell/main.js").Page} */
export function missionPage({ fleet, subject }) {
  const id = Number(subject);
  const unlessGone = (/** @type {unknown} */ error) =>
    hasCode(error, "not_found") || hasCode(error, "invalid_argument") ? null : Promise.reject(error);
  /** @type {Fetched<Mission | null>} */
  const fetched = new Fetched(
    () => call("Missions/GetMission", { id }).catch(unlessGone),
    () => `${fleet.versions.missions} ${isSettled() || Math.floor(fleet.now / 1000)}`,
  );
  /** @returns {boolean} */
  const isSettled = () => Boolean(fetched.latest?.ended_ms && !fetched.latest.loaded);
  const indices = Array.from({ length: MOST_PICTURES }, (_, index) => index);
  const taken = indices.map((index) => new Fetched(() => call("Missions/GetMissionPicture", { id, index })));
  const surveys = indices.map((index) => new Fetched(() => call("Missions/GetMissionMap", { id, index })));

  const pictures = (/** @type {Mission} */ { picture_count, map_count }) =>
    picture_count + map_count > 0 && card(
      "Pictures",
      undefined,
      h(
        "div.pictures",
        {},
        taken.slice(0, picture_count).map(({ value }, index) => picture(`Picture ${index + 1}`, value?.png || "")),
        surveys.slice(0, map_count).map(({ value }) =>
          value && picture(`North is up, and a dot is ${value.resolution_m} m`, value.picture)
        ),
      ),
    );

  return (site) => {
    const mission = fetched.value;
    if (mission === null) return empty(`There is no mission ${subject}`, "It may be older than the site keeps them.");
    if (!mission) return undefined;
    const late = lateness(mission);
    return [
      h(
        "div.heading",
        {},
        h(
          "div",
          {},
          h("div.row", {}, h("h1", {}, `No. ${id}: ${title(mission.request)}`), chip(mission.state)),
          !mission.ended_ms && h("p.muted", {}, standing(mission)),
        ),
        fleet.mayOperate &&
          h("div.row", {}, amendments(mission, site), !mission.ended_ms && missionButtons(mission, fleet)),
      ),
      mission.failure && h("p.problem", {}, capital(mission.failure)),
      late > 0 && h("p.warning", {}, `It ended ${duration(late)} after its deadline. ${chiefDelay(mission)}`),
      mission.unseen_arrivals.map((arrival) => h("p.warning", {}, unseen(arrival))),
      h("div.halves", {}, card("Steps", undefined, steps(mission)), card("Details", undefined, details(mission))),
      mission.timeline.length > 0 && card("Timeline", undefined, timelineView(mission)),
      pictures(mission),
    ];
  };
}
