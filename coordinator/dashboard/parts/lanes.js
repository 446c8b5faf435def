// The lanes of other makers' vehicles: drawing them on a floor's map, changing them, and saving them as LIF.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { through } from "../map/chart.js";
import { ground, places } from "../map/map.js";
import { Labels } from "../map/markers.js";
import { Viewport } from "../map/viewport.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";
import { deleting } from "./deleting.js";
import { checkbox, input, suggesting } from "./forms.js";
import { button, card, empty, table } from "./layout.js";

/**
 * @typedef {import("../lib/protocol.js").Lane} Lane
 * @typedef {import("../shell/fleet.js").Floor} Floor
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {import("../map/chart.js").Point} Point
 * @typedef {{from: string, name?: string, clicks: Point[]}} Drawing A new lane, unless it has a name
 */

/** @type {[Exclude<keyof Lane, "vehicle_types" | "max_speed">, string][]} */
const RULES = [
  ["loaded", "With a load"],
  ["unloaded", "With no load"],
  ["backwards", "In reverse"],
  ["turn_at_start", "May turn at its start"],
  ["turn_at_end", "May turn at its end"],
];
const NUMBER = { type: "number", step: "any", required: false };

/** @returns {Promise<void>} */
async function saveFile() {
  const { text } = await call("Imports/ExportLif");
  const link = { href: `data:application/json,${encodeURIComponent(text)}`, download: "lanes.json" };
  Object.assign(document.createElement("a"), link).click();
}

/**
 * @param {Floor} floor
 * @param {{from?: string, to?: string, corners?: Point[]}} ends
 * @returns {void}
 */
function newLane(floor, ends) {
  const known = [...floor.places, ...floor.waypoints];
  const end = (/** @type {string} */ label, /** @type {"from" | "to"} */ key) =>
    h(
      "div.columns",
      {},
      suggesting(label, key, known, { value: ends[key] }),
      input(`${label} x in m`, `${key}_x`, NUMBER),
      input(`${label} y in m`, `${key}_y`, NUMBER),
    );
  const point = (/** @type {string} */ x, /** @type {string} */ y) => (x && y ? { x: +x, y: +y } : undefined);
  ask({
    title: "New lane",
    body: () => [
      end("From", "from"),
      end("To", "to"),
      h("small", {}, "Only a place that is not on the floor's map yet needs x and y."),
      checkbox("And the way back", "both_ways", true),
    ],
    action: "Add",
    submit: ({ from, from_x, from_y, to, to_x, to_y, both_ways }) =>
      call("Vehicles/SetLane", {
        from,
        to,
        from_at: point(from_x, from_y),
        to_at: point(to_x, to_y),
        floor: floor.name,
        via: ends.corners?.length ? { points: ends.corners } : undefined,
        both_ways: Boolean(both_ways),
      }),
  });
}

/**
 * Sends only what has been changed, since a supplier's lane can say more than this form does.
 * @param {string} name
 * @param {Lane} lane
 * @returns {void}
 */
function changeLane(name, lane) {
  ask({
    title: `Change ${name}`,
    body: () => [
      input("Top speed in m/s", "speed", { ...NUMBER, min: 0, max: 10, value: lane.max_speed }),
      RULES.map(([key, label]) => checkbox(label, key, lane[key])),
    ],
    action: "Save",
    submit: (answers) => {
      const changed = RULES.filter(([key]) => key in answers !== lane[key]).map(([key]) => [key, key in answers]);
      const speed = Number(answers.speed);
      const max_speed = speed === (lane.max_speed || 0) ? undefined : speed;
      return call("Vehicles/SetLane", { name, max_speed, ...Object.fromEntries(changed) });
    },
  });
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {Floor} floor
 * @param {(drawing: Drawing) => unknown} begin
 * @returns {Sketch}
 */
function listing(fleet, floor, begin) {
  const rows = floor.routes.flatMap(({ name, from, to, lane }) => {
    if (!lane) return [];
    const buttons = fleet.isAdministrator && h(
      "div.row.end",
      {},
      button("Change", () => changeLane(name, lane), "quiet"),
      button("Redraw", () => begin({ from, name, clicks: [] }), "quiet"),
      deleting(name, "Vehicles can no longer take it.", "Site/DeleteRoute", { name }),
    );
    const speed = lane.max_speed ? `${lane.max_speed} m/s` : "Any";
    const cells = [h("span.long-name", {}, name), from, to, lane.vehicle_types.join(", "), speed, buttons];
    return [{ key: name, cells }];
  });
  return rows.length
    ? table(["Name", "From", "To", "For", "Speed", ""], rows)
    : empty("No lanes", "Import the supplier's layout with `cicerone site import`, or draw lanes here.");
}

/**
 * @param {Drawing | undefined} drawing
 * @param {Floor} floor
 * @returns {string}
 */
function hint(drawing, floor) {
  if (!drawing) return "Click where a new lane starts.";
  const end = floor.routes.find(({ name }) => name === drawing.name)?.to || "where the lane ends";
  return `From ${drawing.from}: click any corners, and then ${end}.`;
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {(floor: Floor) => Sketch}
 */
export function lanesCard(fleet) {
  const viewport = new Viewport();
  /** @type {Drawing | undefined} */
  let drawing;
  /** A click on a place reaches the map too. */
  let isOnPlace = false;
  return (floor) => {
    if (floor.name !== viewport.floor) drawing = undefined;
    viewport.turnTo(floor.name);
    const { chart } = floor;
    const finish = (/** @type {Drawing} */ { from, name, clicks }, /** @type {string} */ to) => {
      const corners = clicks.flatMap((click) => chart.locate(chart.mapFrame ?? -1, click) || []);
      if (name) attempt(call("Vehicles/SetLane", { name, via: { points: corners } }));
      else if (from !== to) newLane(floor, { from, to, corners });
    };
    const choose = (/** @type {string} */ place) => {
      isOnPlace = true;
      setTimeout(() => (isOnPlace = false));
      if (drawing) finish(drawing, place);
      drawing = drawing ? undefined : { from: place, clicks: [] };
    };
    const addCorner = (/** @type {Point} */ point) => {
      if (!isOnPlace && chart.mapFrame !== undefined) drawing?.clicks.push(point);
    };
    const goal = floor.routes.find(({ name }) => name === drawing?.name)?.to;
    const ends = [...floor.places, ...floor.waypoints].filter(({ name }) => !goal || name === goal);
    const course = drawing && [chart.places.get(drawing.from) || [], drawing.clicks].flat();
    const draw = (/** @type {number} */ unit) => [
      ground(floor),
      course && h("path.planned", { d: through(course) }),
      h("g", {}, places({ chart, places: ends }, new Labels(unit), choose, drawing ? "End at" : "Start at")),
    ];
    return card(
      "Lanes",
      fleet.isAdministrator && h(
        "div.row",
        {},
        drawing && button("Cancel", () => (drawing = undefined)),
        floor.routes.some(({ lane }) => lane) && button("Save as LIF", () => attempt(saveFile())),
        button("New lane", () => newLane(floor, {}), "primary"),
      ),
      fleet.isAdministrator && chart.bounds && [
        h("p.muted", {}, hint(drawing, floor)),
        h("div.map.pinning", {}, viewport.view(chart.bounds, draw, addCorner)),
      ],
      listing(fleet, floor, (begun) => (drawing = begun)),
    );
  };
}
