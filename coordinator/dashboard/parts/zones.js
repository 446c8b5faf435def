// A floor's zones: listing them, and drawing new ones.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count, describeRule, describeStretch } from "../lib/words.js";
import { Picker } from "../map/picker.js";
import { ask } from "../shell/dialog.js";
import { deleting } from "./deleting.js";
import { input, METRES, segments, select } from "./forms.js";
import { button, card, empty, table } from "./layout.js";

/**
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("../shell/fleet.js").Floor} Floor
 * @typedef {import("../map/chart.js").Spot} Spot
 * @typedef {import("./forms.js").Answers} Answers
 */

/** @type {Record<string, (answers: Answers, nowMs: number) => object>} */
const RULES = {
  "One robot at a time": () => ({ one_robot: {} }),
  Slow: ({ speed }) => ({ max_speed: Number(speed) }),
  "Way out": () => ({ way_out: {} }),
  Closed: ({ minutes }, nowMs) => ({ closed: minutes ? { until_ms: nowMs + 60000 * Number(minutes) } : {} }),
};
const AREAS = ["Around a place", "Along a route"];

/**
 * @param {Fleet} fleet
 * @param {Floor} floor
 * @param {{place?: string, along?: import("../lib/protocol.js").Stretch}} drawn
 * @returns {void}
 */
function newZone(fleet, floor, { place, along }) {
  let [rule, area] = [Object.keys(RULES)[0], AREAS[along ? 1 : 0]];
  const number = (/** @type {string} */ text) => (text ? Number(text) : undefined);
  const optional = { ...METRES, required: false };
  ask({
    title: "New zone",
    body: () => [
      input("Name", "name"),
      segments(Object.keys(RULES), rule, (chosen) => (rule = chosen)),
      rule === "Slow" && input("Top speed in m/s", "speed", { ...METRES, min: 0.05, max: 2, value: 0.2 }),
      rule === "Way out" && h("small", {}, "People leave by it in an alarm, so no robot stays in it then."),
      rule === "Closed" &&
      input("For minutes", "minutes", { ...optional, min: 1, step: 1, placeholder: "Until it is deleted" }),
      segments(AREAS, area, (chosen) => (area = chosen)),
      h(
        "div.columns",
        {},
        area === AREAS[0]
          ? [
            select("Place", "place", floor.places.map(({ name }) => name), place),
            input("Radius in m", "radius", { ...METRES, value: 2 }),
          ]
          : [
            select("Route", "route", floor.routes.map(({ name }) => name), along?.route),
            input("From m", "from", { ...optional, placeholder: "Start", value: along?.from_m }),
            input("To m", "to", { ...optional, placeholder: "End", value: along?.to_m }),
          ],
      ),
    ],
    action: "Add",
    submit: ({ name, place, radius, route, from, to, ...rest }) =>
      call("Site/SetZone", {
        name,
        ...RULES[rule](rest, fleet.now),
        ...(place
          ? { around: { place, radius_m: Number(radius) } }
          : { along: { route, from_m: number(from), to_m: number(to) } }),
      }),
  });
}

/**
 * The shortest stretch between two clicks that one route has.
 * @param {Spot[]} starts
 * @param {Spot[]} ends
 * @returns {import("../lib/protocol.js").Stretch | undefined}
 */
function between(starts, ends) {
  const stretches = starts.flatMap((start) =>
    ends.filter((end) => end.route === start.route).map((end) => {
      const [from_m, to_m] = [start.along_m, end.along_m].sort((a, b) => a - b);
      return { route: start.route.name, from_m, to_m };
    })
  );
  return stretches.sort((a, b) => a.to_m - a.from_m - (b.to_m - b.from_m))[0];
}

/**
 * @param {import("../lib/protocol.js").Zone} zone
 * @returns {string | undefined}
 */
function describeArea({ along, around, group }) {
  if (group) return `${count(group.routes.length, "route")} and ${count(group.places.length, "place")}`;
  return around ? `${around.radius_m} m around ${around.place}` : along && describeStretch(along);
}

/**
 * @param {Fleet} fleet
 * @returns {(floor: Floor) => import("../lib/dom.js").Sketch}
 */
export function zonesCard(fleet) {
  const picker = new Picker();
  /** @type {Spot[]} The first click's, while a stretch is being drawn. */
  let starts = [];
  return (floor) => {
    starts = starts.filter(({ route }) => floor.routes.includes(route));
    const onRoutes = (/** @type {Spot[]} */ spots) => {
      const along = between(starts, spots);
      starts = along ? [] : spots;
      if (along) newZone(fleet, floor, { along });
    };
    const marks = (/** @type {number} */ unit) =>
      starts.slice(0, 1).map(({ point }) => h("circle.post", { cx: point.x, cy: point.y, r: 6 * unit }));
    const onPlace = (/** @type {string} */ place) => newZone(fleet, floor, { place });
    const rows = floor.zones.map((zone) => ({
      key: zone.name,
      cells: [
        zone.name,
        describeRule(zone),
        describeArea(zone),
        fleet.isAdministrator &&
        h("div.row.end", {}, deleting(zone.name, "Its rule ends.", "Site/DeleteZone", { name: zone.name })),
      ],
    }));
    const mayDraw = fleet.isAdministrator && floor.routes.length > 0;
    const hint = starts.length ? "Click where it ends on that route." : "Click a place, or where a stretch begins.";
    return card(
      "Zones",
      mayDraw && button("New zone", () => newZone(fleet, floor, {}), "primary"),
      mayDraw && h("p.muted", {}, hint),
      picker.view(floor, { marks, ...(mayDraw && { onRoutes, onPlace: ["A zone around", onPlace] }) }),
      rows.length
        ? table(["Name", "Rule", "Where", ""], rows)
        : empty("No zones", "A zone slows robots down, lets in one at a time or none, or keeps a way out clear."),
    );
  };
}
