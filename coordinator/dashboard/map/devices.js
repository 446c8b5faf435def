// Doors and lifts on the map.

import { h } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { doorStanding, liftStanding, showDoor, showLift } from "../parts/devices.js";
import { asButton, marker } from "./markers.js";

/**
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("./chart.js").Chart} Chart
 * @typedef {import("./markers.js").Labels} Labels
 * @typedef {import("../lib/dom.js").Piece} Piece
 */

/** Half of the narrowest doorway whose gap can still be seen. */
const LEAST_HALF_PX = 8;
/**
 * How much of the way from its post to the middle each leaf covers.
 * @type {Record<string, number>}
 */
const LEAVES = { open: 0.2, moving: 0.6 };
/** The way there and the way back may each have a mark for the same doorway, this far apart at most. */
const SAME_DOORWAY_M = 0.5;

/**
 * @param {string} name
 * @param {import("../parts/devices.js").Standing} standing
 * @returns {import("../lib/dom.js").Sketch}
 */
const hint = (name, { label, facts }) => h("title", {}, [`${name}: ${label.toLowerCase()}.`, ...facts].join(" "));

/**
 * A bar across each doorway, which parts as the door opens. Only a door that is in use or in trouble has a label.
 * @param {Fleet} fleet
 * @param {Chart} chart
 * @param {Labels} labels
 * @param {import("../lib/protocol.js").Door} door
 * @returns {Piece[]}
 */
function doorways(fleet, chart, labels, door) {
  const { name, state } = door;
  /** @type {import("./chart.js").Point[]} */
  const drawn = [];
  return door.doorways.map(({ frame, line }, index) => {
    const projection = frame !== undefined && chart.frames.get(frame);
    if (!projection) return undefined;
    const [[a, b], standing] = [line.map(projection.place), doorStanding(door)];
    const middle = { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 };
    const apartM = drawn.map(({ x, y }) => Math.hypot(x - middle.x, y - middle.y) / projection.perMetre);
    if (Math.min(...apartM) < SAME_DOORWAY_M) return undefined;
    drawn.push(middle);
    const half = Math.max(LEAST_HALF_PX, Math.hypot(b.x - a.x, b.y - a.y) / 2 / labels.unit);
    const leaf = half * (LEAVES[word(state)] || 1);
    const bar = {
      d: `M${-half} 0h${leaf}M${half} 0h${-leaf}`,
      transform: `rotate(${(Math.atan2(b.y - a.y, b.x - a.x) * 180) / Math.PI})`,
    };
    const pressing = asButton(`Door ${name}`, () => showDoor(fleet, name));
    return h(
      `g.doorway.${standing.tone}`,
      { key: `${index} ${name}`, transform: marker(middle, labels.unit), ...pressing },
      hint(name, standing),
      h("circle.reach", { r: 14 }),
      h("path.casing", bar),
      h("path.gap", { ...bar, d: `M${-half} 0H${half}` }),
      h("path.leaves", bar),
      (standing.facts.length > 0 || standing.tone === "failed") && labels.place(name, middle, [-16, 26]),
    );
  });
}

/**
 * A square, which is filled while the car is at this floor.
 * @param {Fleet} fleet
 * @param {Chart} chart
 * @param {Labels} labels
 * @param {import("../lib/protocol.js").Lift} lift
 * @returns {Piece}
 */
function car(fleet, chart, labels, lift) {
  const [{ name, landings, floor }, standing] = [lift, liftStanding(lift)];
  const landing = landings.find((it) => it.floor === chart.floor);
  const at = landing && chart.places.get(landing.car);
  const pressing = asButton(`Lift ${name}`, () => showLift(fleet, name));
  return at && h(
    `g.car.${standing.tone}`,
    { key: name, class: floor === chart.floor && "here", transform: marker(at, labels.unit), ...pressing },
    hint(name, standing),
    h("circle.reach", { r: 22 }),
    h("rect", { x: -13, y: -13, width: 26, height: 26, rx: 5 }),
    h("path", { d: "M0-8l5 6H-5zM0 8l5-6H-5z" }),
    labels.place(name, at, [28, -19]),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Chart} chart
 * @param {Labels} labels
 * @returns {import("../lib/dom.js").Sketch}
 */
export const devices = (fleet, chart, labels) =>
  h(
    "g.devices",
    {},
    h("g", {}, [...fleet.doors.values()].map((door) => doorways(fleet, chart, labels, door))),
    h("g", {}, [...fleet.lifts.values()].map((lift) => car(fleet, chart, labels, lift))),
  );
