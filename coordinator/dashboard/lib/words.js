// How the protocol's values are put to people.

import { moment } from "./calendar.js";

/**
 * @typedef {{go?: string, patrol?: {route: string, laps?: number, until_ms?: number}, wait_s?: number,
 *   confirm?: {prompt: string, handling?: string, recipient?: string},
 *   deliver?: {from: string, to: string, recipient?: string, return_after_s?: number}, words?: string,
 *   say?: string, picture?: {}, charge?: number, park?: {}, explore?: {}, photo?: {name: string, within_m?: number},
 *   follow?: {robot: string, distance_m?: number, seconds?: number}, task?: import("./protocol.js").Task,
 *   action?: {name: string, parameters: object[]}, signal?: {name: string}}} Step
 * @typedef {import("./protocol.js").Mission} Mission
 */

const PREFIX = /^([A-Z]+_(STATE|KIND|CHANGE|UNIT|FORMAT)|ROLE|SEVERITY|DOING|PROOF|REMEDY|HANDLING)_/;

/**
 * "ROBOT_STATE_IDLE" is "idle".
 * @param {string} constant
 * @returns {string}
 */
export const word = (constant) => constant.replace(PREFIX, "").toLowerCase();

/**
 * @param {string} text
 * @returns {string}
 */
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/**
 * @param {number} share
 * @returns {string}
 */
export const percent = (share) => `${Math.round(100 * share)}%`;

/**
 * @param {number} number
 * @param {string} noun
 * @returns {string}
 */
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/**
 * Counts as people do, so that "robot-2" comes before "robot-10".
 * @template {{name: string}} T
 * @param {Iterable<T>} things
 * @returns {T[]}
 */
export const byName = (things) => [...things].sort((a, b) => a.name.localeCompare(b.name, [], { numeric: true }));

/**
 * @param {number} seconds
 * @returns {string}
 */
export function duration(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * @param {import("./protocol.js").Zone} zone
 * @returns {string}
 */
export function describeRule({ max_speed, way_out, closed }) {
  if (closed) return closed.until_ms ? `Closed until ${moment(closed.until_ms)}` : "Closed";
  if (max_speed) return `At most ${max_speed} m/s`;
  return way_out ? "A way out, kept clear in an alarm" : "One robot at a time";
}

/**
 * @param {import("./protocol.js").Stretch} stretch
 * @returns {string}
 */
export const describeStretch = ({ route, from_m = 0, to_m }) =>
  `${route}, ${from_m.toFixed(1)} ${to_m === undefined ? "m to its end" : `to ${to_m.toFixed(1)} m`}`;

/**
 * @param {import("./protocol.js").Task} task
 * @returns {string}
 */
function describeTask({ take_off_m, hover, cruise_m, survey }) {
  if (take_off_m !== undefined) return `Take off to ${take_off_m} m`;
  if (hover) return `Hold ${hover.height_m} m for ${duration(hover.seconds)}`;
  if (cruise_m !== undefined) return `Cruise to ${cruise_m} m from the wall`;
  return survey ? `Survey through ${count(survey.waypoints.length, "waypoint")}` : "Land";
}

/**
 * @param {Step} step
 * @returns {string}
 */
export function describeStep(step) {
  if (step.go !== undefined) return `Go to ${step.go}`;
  if (step.patrol) return `Patrol ${step.patrol.route}`;
  if (step.wait_s !== undefined) return `Wait for ${duration(step.wait_s)}`;
  if (step.confirm) return step.confirm.prompt + (step.confirm.recipient ? ` (${step.confirm.recipient} only)` : "");
  if (step.deliver) return `${step.deliver.from} → ${step.deliver.to}`;
  if (step.say !== undefined) return `Say “${step.say}”`;
  if (step.charge !== undefined) return `Charge to ${percent(step.charge)}`;
  if (step.photo) return `Find ${step.photo.name}`;
  if (step.follow) return `Follow ${step.follow.robot}`;
  if (step.action) return capital(step.action.name);
  if (step.signal) return `Wait for the signal ${step.signal.name}`;
  if (step.explore) return "Explore";
  if (step.task) return describeTask(step.task);
  if (step.park) return "Park";
  return step.picture ? "Take a picture" : "Another kind of step";
}

/**
 * @param {import("./protocol.js").MissionRequest} request
 * @returns {string}
 */
export function title({ name, steps }) {
  const places = steps.flatMap((step) => (step.go === undefined ? [] : [step.go]));
  const height = steps[0].task?.take_off_m;
  if (!name && height && steps.length > 1) return `Flight at ${height} m`;
  return name || (places.length > 1 ? places.join(" → ") : describeStep(steps.find((step) => step.go) || steps[0]));
}

/**
 * The step that a running mission is at.
 * @param {Mission} mission
 * @returns {Step} Empty for any other.
 */
export function presentStep({ state, request, steps_done }) {
  return (word(state) === "running" && request.steps[steps_done]) || {};
}
