// What the screen says and offers in each state of its robot.

import { capital, duration, presentStep, word } from "../lib/words.js";

/**
 * @typedef {import("../lib/protocol.js").Visit} Visit
 * @typedef {import("../lib/protocol.js").Mission} Mission
 * @typedef {{label: string, note?: string, kind: string, rpc: string, request?: object, typed?: string}} Offer
 *   One with `typed` only changes the code that has been typed.
 * @typedef {{title: string, text?: string, narration?: string, progress?: number, isAlarm?: boolean,
 *   code?: string, offers: Offer[]}} Scene
 */

const CODE_DIGITS = 6;

/** @type {Offer} */
const STOP = { label: "Emergency stop", kind: "danger", rpc: "StopRobot" };
/** @type {Offer} */
const END = { label: "End the trip here", kind: "plain", rpc: "EndVisit" };
/** @type {Scene} */
const ALARM = {
  title: "Fire alarm",
  narration: "There is a fire alarm. Leave by the nearest exit. Do not take a lift, or follow a robot.",
  isAlarm: true,
  offers: [],
};

/**
 * @param {string} prompt
 * @returns {string}
 */
function confirmation(prompt) {
  if (/^load\b/i.test(prompt)) return "It is loaded";
  return /parcel|delivery/i.test(prompt) ? "I have my parcel" : "Done";
}

/**
 * The last step of a kind, up to the one that a mission is at.
 * @param {Mission} mission
 * @param {"go" | "say"} kind
 * @returns {string | undefined}
 */
function latest({ request, steps_done }, kind) {
  return request.steps.slice(0, steps_done + 1).map((step) => step[kind]).filter(Boolean).pop();
}

/**
 * @param {Mission} mission
 * @param {string} typed
 * @returns {Scene}
 */
function keypad({ id, steps_done: step, taker, tries_left }, typed) {
  const title = `A delivery for ${taker}`;
  if (!tries_left) return { title, text: "Too many wrong codes. Please ask a member of staff.", offers: [STOP] };
  const key = (/** @type {string} */ label, /** @type {string} */ then) =>
    ({ label, kind: "key", rpc: "", typed: then });
  const digits = [..."1234567890"].map((digit) => key(digit, (typed + digit).slice(0, CODE_DIGITS)));
  const enter = { label: "Enter", kind: "key.enter", rpc: "ConfirmVisit", request: { id, step, code: typed } };
  // A code that is too short would use up a try.
  const last = typed.length < CODE_DIGITS ? { ...enter, typed } : enter;
  const offers = [...digits.slice(0, 9), key("Delete", typed.slice(0, -1)), digits[9], last, STOP];
  return { title, text: "Please type your code", code: typed.padEnd(CODE_DIGITS, "·"), offers };
}

/**
 * @param {Visit} visit
 * @param {Mission} mission
 * @param {string} typed
 * @returns {Scene}
 */
function underWay({ robot, own }, mission, typed) {
  const { go, say, confirm } = presentStep(mission);
  // With a switch, the first offer is the quickest to reach.
  const offers = own ? [END, STOP] : [STOP];
  if (confirm && mission.taker) return keypad(mission, typed);
  if (confirm) {
    const request = { id: mission.id, step: mission.steps_done };
    return {
      title: confirm.prompt,
      offers: [{ label: confirmation(confirm.prompt), kind: "primary", rpc: "ConfirmVisit", request }, ...offers],
    };
  }
  const waiting = mission.waiting_for || robot.waiting_for;
  const place = latest(mission, "go");
  return {
    title: go
      ? `${own ? "Follow me" : "On my way"} to ${go}`
      : say && place
      ? capital(place)
      : own
      ? "One moment"
      : "I am at work",
    text: waiting && `I am waiting for ${waiting}.`,
    narration: word(mission.state) === "running" ? latest(mission, "say") : undefined,
    progress: mission.progress,
    offers,
  };
}

/**
 * @param {Visit} visit
 * @param {string} name
 * @returns {Scene}
 */
function atDoor({ own, mission }, name) {
  const opened = { label: "The door is open", kind: "primary", rpc: "ConfirmVisitDoor", request: { name } };
  return {
    title: "Please open the door for me",
    text: `I am waiting at ${name}.`,
    narration: "Open the door wide, press the button, and hold the door until I am through.",
    offers: [opened, ...(own && mission && !mission.ended_ms ? [END] : []), STOP],
  };
}

/**
 * @param {Mission} mission
 * @returns {string | undefined}
 */
function farewell(mission) {
  if (word(mission.state) === "failed") return "Sorry, I could not get there.";
  const place = word(mission.state) === "succeeded" && latest(mission, "go");
  return place ? `We have arrived at ${place}.` : undefined;
}

/**
 * The screen of a person with an IMU, who calls robots with it.
 * @param {Visit} visit
 * @returns {Scene}
 */
function calling({ robot: { state, near }, mission }) {
  const [place, result] = mission ? [latest(mission, "go"), word(mission.state)] : [];
  if (mission && !mission.ended_ms) {
    return {
      title: `${mission.robot || "A robot"} is coming to ${place}`,
      text: mission.waiting_for && `It is waiting for ${mission.waiting_for}.`,
      progress: mission.progress,
      offers: [{ ...END, label: "Call it off" }],
    };
  }
  if (word(state) === "offline") return { title: "Your sensor is not connected", offers: [] };
  if (!near) return { title: "No place is known near you", text: "Please ask a member of staff.", offers: [] };
  const ends = { succeeded: `${mission?.robot} is at ${place}.`, failed: "Sorry, no robot could get there." };
  return {
    title: `You are near ${near}`,
    text: result === "succeeded" || result === "failed" ? ends[result] : undefined,
    offers: [{ label: "Call a robot", kind: "primary", rpc: "StartVisit", request: { destination: near } }],
  };
}

/**
 * @param {Visit} visit
 * @param {import("../lib/protocol.js").Choices} choices
 * @param {string} typed The digits of a code so far
 * @returns {Scene}
 */
export function sceneOf(visit, { destinations, tours }, typed) {
  const { robot, mission, own, available, door_to_open, alarm } = visit;
  const state = word(robot.state);
  const isPerson = word(robot.body) === "person";
  if (alarm) return isPerson || ["offline", "stopped"].includes(state) ? ALARM : { ...ALARM, offers: [STOP] };
  if (isPerson) return calling(visit);
  if (state === "offline") return { title: "I am not connected", text: "Please ask a member of staff.", offers: [] };
  if (state === "stopped") return { title: "I have stopped", text: "A member of staff can let me go on.", offers: [] };
  if (door_to_open) return atDoor(visit, door_to_open);
  if (mission && !mission.ended_ms) return underWay(visit, mission, typed);

  const text = mission && own ? farewell(mission) : undefined;
  const offer =
    (/** @type {string} */ kind) => (/** @type {import("../lib/protocol.js").Choice} */ { name, seconds }) => ({
      label: name,
      note: `${kind === "tour" ? "Tour, " : ""}${duration(seconds)}`,
      kind,
      rpc: "StartVisit",
      request: { [kind]: name },
    });
  const offers = [...destinations.map(offer("destination")), ...tours.map(offer("tour"))];
  if (!available) return { title: "I am busy just now", text, offers: [STOP] };
  if (!offers.length) {
    return { title: "I know no way from here", text: text || "Please ask a member of staff.", offers };
  }
  return { title: "Where would you like to go?", text, offers };
}
