// Doors and lifts as they are now, and working them by hand.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { byName, capital, word } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";
import { button, card } from "./layout.js";

/**
 * @typedef {import("../lib/protocol.js").Door} Door
 * @typedef {import("../lib/protocol.js").Lift} Lift
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {{label: string, tone: string, facts: string[], problem?: string}} Standing
 *   A device's state in a word, the class that colours it, and whole sentences about it.
 */

/** @type {Record<string, [label: string, tone: string]>} */
const STATES = {
  unspecified: ["Unknown", "waiting"],
  fault: ["Fault", "failed"],
  fire: ["Fire recall", "failed"],
  out_of_service: ["Out of order", "failed"],
};
const MOST_LISTED = 12;

/**
 * @param {Door | Lift} device
 * @param {string[]} holders
 * @param {(string | false | undefined)[]} facts
 * @returns {Standing}
 */
function standing({ state, out_of_order, waiting, avoided, problem }, holders, facts) {
  const [label, tone] = STATES[out_of_order ? "out_of_service" : word(state)] || [capital(word(state)), word(state)];
  const all = [
    ...facts,
    holders.length > 0 && `Held by ${holders.join(", ")}.`,
    waiting.length > 0 && `Waiting: ${waiting.join(", ")}.`,
    avoided && "Robots are planned round it.",
  ];
  return { label, tone, facts: all.flatMap((fact) => fact || []), problem: problem && `${capital(problem)}.` };
}

/**
 * @param {Door} door
 * @returns {Standing}
 */
export function doorStanding(door) {
  const { manual, has_adapter, wanted, holders, state, out_of_order } = door;
  const asking = manual ? "A person is asked to open it." : "It is asked to open.";
  const shown = standing(door, holders, [wanted && word(state) !== "open" && asking]);
  // Nothing need watch a door that a person opens.
  const isUnwatched = manual && !has_adapter && !out_of_order && word(state) === "unspecified";
  return isUnwatched ? { ...shown, label: "By hand", tone: "closed", problem: undefined } : shown;
}

/**
 * @param {Lift} lift
 * @returns {Standing}
 */
export function liftStanding(lift) {
  const { floor, report, call, holder, landings } = lift;
  const at = floor || (report?.floor && `its floor “${report.floor}”`);
  const doors = report && (word(report.doors) === "unspecified" ? "closed" : word(report.doors));
  const goal = call && landings.find(({ label }) => label === call.floor)?.floor;
  return standing(lift, holder ? [holder] : [], [
    report && (at ? `At ${at}, doors ${doors}.` : "Between floors."),
    report?.full && "The car is full.",
    goal !== floor && goal && `Called to ${goal}.`,
  ]);
}

/**
 * @param {Standing} standing
 * @returns {Sketch}
 */
export const stateChip = ({ label, tone }) => h(`span.chip.${tone}`, {}, label);

/**
 * @param {Standing} standing
 * @returns {import("../lib/dom.js").Piece}
 */
export function remarks({ facts, problem }) {
  const text = [problem, ...facts].filter(Boolean).join(" ");
  return text && h("small", {}, text);
}

/**
 * @param {string} name
 * @returns {Sketch}
 */
export const confirmButton = (name) =>
  button(`${name} is open`, () => attempt(call("Building/ConfirmDoor", { name })), "primary");

/**
 * A floor that is new to the lift gets a landing first, which only an administrator may add.
 * @param {Lift} lift
 * @param {string} floor
 * @returns {Promise<void>}
 */
export async function callLift({ name, landings }, floor) {
  if (landings.every((it) => it.floor !== floor)) await call("Building/SetLift", { name, landings: [{ floor }] });
  await call("Building/CallLift", { name, floor });
}

/**
 * A dialog that follows a device's state.
 * @template T
 * @param {string} title
 * @param {() => T | undefined} find
 * @param {(device: T) => Standing} standingOf
 * @param {(device: T) => import("../lib/dom.js").Piece[]} actions
 * @returns {void}
 */
export function watchDevice(title, find, standingOf, actions) {
  const body = () => {
    const device = find();
    if (!device) return h("p.muted", {}, "The site does not have it.");
    const shown = standingOf(device);
    return [
      h("p", { role: "status" }, stateChip(shown), ` ${shown.facts.join(" ")}`),
      shown.problem && h("p.problem", {}, shown.problem),
      actions(device),
    ];
  };
  ask({ title, body });
}

/**
 * @param {Fleet} fleet
 * @param {string} name
 * @returns {void}
 */
export function showDoor(fleet, name) {
  const open = button("Open it for 30 s", () => attempt(call("Building/OpenDoor", { name })), "primary");
  const actions = (/** @type {Door} */ { manual }) => [
    manual && h("p.muted", {}, "Robots pass on your word, so give it only while the door is wide open."),
    h("div.row", {}, manual ? confirmButton(name) : open),
  ];
  watchDevice(`Door ${name}`, () => fleet.doors.get(name), doorStanding, fleet.mayOperate ? actions : () => []);
}

/**
 * @param {Fleet} fleet
 * @param {string} name
 * @returns {void}
 */
export function showLift(fleet, name) {
  const actions = (/** @type {Lift} */ lift) => {
    const known = lift.landings.map(({ floor }) => floor);
    const floors = fleet.isAdministrator && !known.length ? fleet.site.value?.floors.map((it) => it.name) || [] : known;
    return [
      h("p.muted", {}, "A call holds the car at a floor for two minutes. A robot that is idle in it rides along."),
      h(
        "div.row",
        {},
        floors.map((floor) => button(`Call to ${floor}`, () => attempt(callLift(lift, floor)))),
        lift.call && !lift.holder && button("Let it go", () => attempt(call("Building/CallLift", { name })), "quiet"),
      ),
    ];
  };
  watchDevice(`Lift ${name}`, () => fleet.lifts.get(name), liftStanding, fleet.mayOperate ? actions : () => []);
}

/**
 * Every lift, and the doors that are on a floor or on none yet.
 * @param {Fleet} fleet
 * @param {string} floor
 * @returns {import("../lib/dom.js").Piece}
 */
export function devicesCard(fleet, floor) {
  const item = (/** @type {string} */ kind, /** @type {string} */ name, /** @type {Standing} */ shown) =>
    h(
      "li.item.brief",
      { key: `${kind} ${name}`, "aria-label": `${kind} ${name}` },
      h(
        "div.heading",
        {},
        h(
          "div.row",
          {},
          button(name, () => (kind === "Lift" ? showLift : showDoor)(fleet, name), "text"),
          h("small", {}, kind.toLowerCase()),
        ),
        stateChip(shown),
      ),
      remarks(shown),
    );
  const doors = byName(fleet.doors.values())
    .filter(({ doorways }) => !doorways.length || doorways.some((doorway) => doorway.floor === floor));
  const items = [
    ...byName(fleet.lifts.values()).map((lift) => item("Lift", lift.name, liftStanding(lift))),
    ...doors.map((door) => item("Door", door.name, doorStanding(door))),
  ];
  return items.length > 0 && card(
    "Doors and lifts",
    undefined,
    h("ul", {}, items.slice(0, MOST_LISTED)),
    items.length > MOST_LISTED && h("a", { href: "#/building" }, `See ${items.length - MOST_LISTED} more`),
  );
}
