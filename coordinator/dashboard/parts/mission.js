// A mission that has not ended, with what can be done about it.

import { call } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { describeStep, presentStep, title, word } from "../lib/words.js";
import { attempt } from "../shell/notices.js";
import { confirmStepButton } from "./delivery.js";
import { button, chip } from "./layout.js";
import { address } from "./robot.js";

/** @typedef {import("../lib/protocol.js").Mission} Mission */

/**
 * @param {Mission} mission
 * @returns {string}
 */
export function standing(mission) {
  const { request, steps_done, waiting_for } = mission;
  if (word(mission.state) === "queued" && request.start_ms) return `Starts ${moment(request.start_ms)}`;
  if (waiting_for) return `Waiting for ${waiting_for}`;
  const total = request.steps.length;
  return total > 1 && steps_done < total
    ? `Step ${steps_done + 1} of ${total}: ${describeStep(request.steps[steps_done])}`
    : "";
}

/**
 * @param {Mission} mission
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {import("../lib/dom.js").Piece}
 */
export function missionButtons(mission, { caller, mayOperate }) {
  const act = (/** @type {string} */ verb) => () => attempt(call(`Missions/${verb}Mission`, { id: mission.id }));
  const { signal } = presentStep(mission);
  return mayOperate && h(
    "div.row",
    {},
    confirmStepButton(mission, { name: caller.name, mayOperate }),
    signal && button("Send the signal", () => attempt(call("Missions/SendSignal", { name: signal.name }))),
    word(mission.state) === "paused" ? button("Resume", act("Resume")) : button("Pause", act("Pause")),
    button("Cancel", act("Cancel")),
  );
}

/**
 * @param {Mission} mission
 * @returns {import("../lib/dom.js").Sketch}
 */
export const missionLink = ({ id, request }) => h("a.name", { href: address("mission", String(id)) }, title(request));

/**
 * @param {Mission} mission
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {import("../lib/dom.js").Sketch}
 */
export function openMission(mission, fleet) {
  const { id, robot, by, progress, deadline_ms } = mission;
  const facts = [`No. ${id}`, robot, by && `from ${by}`, deadline_ms && `due ${moment(deadline_ms)}`];
  return h(
    "li.item",
    { key: id },
    h("div.heading", {}, missionLink(mission), chip(mission.state)),
    h("small", {}, facts.filter(Boolean).join(" · ")),
    progress !== undefined && h("progress", { value: progress, "aria-label": "Progress" }),
    h("div.heading.wrapping", {}, h("span.muted", {}, standing(mission)), missionButtons(mission, fleet)),
  );
}

/**
 * By how many seconds it has missed its deadline, or else 0.
 * @param {Mission} mission
 * @returns {number}
 */
export const lateness = ({ ended_ms = 0, deadline_ms = Infinity, state }) =>
  word(state) === "cancelled" ? 0 : Math.max(0, ended_ms - deadline_ms) / 1000;

/**
 * @param {Mission["unseen_arrivals"][number]} arrival
 * @returns {string}
 */
export const unseen = ({ place, uncertainty_m }) =>
  `The arrival at ${place} was not seen: the robot stopped by odometry, uncertain by ${uncertainty_m.toFixed(2)} m`;

/**
 * Submits a mission again or sends its parcel back, and opens the mission that does so.
 * @param {"Missions/RerunMission" | "Missions/ReturnDelivery"} rpc
 * @param {object} request
 * @returns {Promise<void>}
 */
export const followUp = (rpc, request) =>
  attempt(call(rpc, request).then(({ id }) => (location.hash = address("mission", String(id)))));
