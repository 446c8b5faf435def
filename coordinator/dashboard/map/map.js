// The live map of one floor. From below: the floor plan or the laser map, zones, routes, grants, doors and lifts,
// places and robots.

import { h } from "../lib/dom.js";
import { describeRule, word } from "../lib/words.js";
import { bodyOf, isCompanion } from "../parts/companion.js";
import { floorSwitcher } from "../parts/floors.js";
import { empty } from "../parts/layout.js";
import { address, isOnMap } from "../parts/robot.js";
import { devices } from "./devices.js";
import { asButton, Labels, marker } from "./markers.js";
import { Viewport } from "./viewport.js";

/**
 * @typedef {import("../shell/fleet.js").Floor} Floor
 * @typedef {import("../lib/protocol.js").Robot} Robot
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {{robots: Robot[], onPlace?: (place: string) => void}} Shown
 */

/**
 * The radius of each kind of place, in the order in which they get labels.
 * @type {Record<string, number>}
 */
const DOTS_PX = { stop: 6.5, charger: 5, parking: 5, waypoint: 3 };

/** What a companion's marker shows, and where it stands: beside its place, if it has only that to go by. */
const EMBLEMS = new Map([
  ["person", { d: "M0-6a2.6 2.6 0 1 0 .01 0zM-5 5.5a5 5.5 0 0 1 10 0z", x: 0 }],
  ["blimp", { d: "M-4-1a5.5 3.2 0 1 0 0-.01zM-3-1l-4-3v6zM0 3h4v2H0z", x: 20 }],
  ["underwater", { d: "M-6 2a3 3 0 0 0 3 3h6a3 3 0 0 0 0-6H2v-5h-3v5h-2a3 3 0 0 0-3 3z", x: -20 }],
]);

/**
 * @param {Floor} floor
 * @param {import("../lib/protocol.js").Zone} zone
 * @returns {import("../lib/dom.js").Piece}
 */
function zoneShape({ chart, routes }, zone) {
  const { name, max_speed, way_out, closed, along, around, group } = zone;
  const kind = closed ? "shut" : max_speed ? "slow" : way_out ? "way-out" : "single";
  const hint = h("title", {}, `${name}: ${describeRule(zone).toLowerCase()}`);
  const centre = around && chart.places.get(around.place);
  if (centre) {
    return h(`circle.zone.${kind}`, { cx: centre.x, cy: centre.y, r: around.radius_m * centre.perMetre }, hint);
  }
  const names = new Set(along ? [along.route] : group?.routes);
  const lines = routes.filter((route) => names.has(route.name))
    .map((route) => chart.path(route.route_id, along?.from_m, along?.to_m));
  const dots = (group?.places || []).flatMap((place) => chart.places.get(place) || [])
    .map(({ x, y }) => `M${x} ${y}h.01`);
  return h(`path.zone.${kind}`, { class: group && "group", d: [...lines, ...dots].join("") }, hint);
}

/**
 * What is unsure about a route, and where it may soon fail.
 * @param {Floor["chart"]} chart
 * @param {import("../lib/protocol.js").Route} route
 * @returns {import("../lib/dom.js").Piece[]}
 */
function warnings(chart, { name, route_id, doubts, failing }) {
  const advice = doubts.map(({ message, remedy }) => `${name}: ${message}. To settle it, ${remedy}.`).join("\n");
  const weak = failing.map(({ from_m, to_m }) => chart.path(route_id, from_m, to_m)).join("");
  return [
    advice && h("path.doubted", { d: chart.path(route_id) }, h("title", {}, advice)),
    weak && h("path.failing", { d: weak }, h("title", {}, `${name} may soon fail here`)),
  ];
}

/**
 * What changes only with the site.
 * @param {Floor} floor
 * @returns {Sketch}
 */
export function ground(floor) {
  const { backdrop, chart, routes, zones } = floor;
  return h(
    "g",
    {},
    backdrop && h("image", { href: backdrop.url, width: backdrop.width, height: backdrop.height }),
    chart.laser && h("image.laser", { href: chart.laser.url, width: chart.laser.width, height: chart.laser.height }),
    zones.map((zone) => zoneShape(floor, zone)),
    routes.map(({ name, route_id, closed, ramp }) =>
      h("path.route", { class: closed ? "closed" : ramp && "ramp", d: chart.path(route_id) }, h("title", {}, name))
    ),
    h("path.arrows", { d: routes.map(({ route_id, pair }) => (pair ? "" : chart.arrow(route_id, 0.4))).join("") }),
    routes.flatMap((route) => warnings(chart, route)),
  );
}

/**
 * @param {Pick<Floor, "places" | "chart">} floor
 * @param {Labels} labels
 * @param {((place: string) => void) | undefined} onPlace
 * @returns {import("../lib/dom.js").Piece[]}
 */
export function places({ places, chart }, labels, onPlace, action = "Send a robot to") {
  const inOrder = Object.keys(DOTS_PX).flatMap((kind) => places.filter((place) => word(place.kind) === kind));
  // On a floor with no stops, the parking places are where people send robots.
  const labelled = ["charger", places.some(({ kind }) => word(kind) === "stop") ? "stop" : "parking"];
  const dots = places.flatMap(({ name }) => chart.places.get(name) || []);
  return inOrder.map(({ name, kind, refuge }) => {
    const at = chart.places.get(name);
    const pressing = onPlace && asButton(`${action} ${name}`, () => onPlace(name));
    return at &&
      h(
        `g.place.${word(kind)}`,
        { key: name, transform: marker(at, labels.unit), ...pressing },
        h("title", {}, refuge ? `${name}: a refuge` : name),
        h("circle.reach", { r: 18 }),
        refuge && h("rect.refuge", { x: -10, y: -10, width: 20, height: 20, rx: 5 }),
        h("circle.dot", { r: DOTS_PX[word(kind)] }),
        labelled.includes(word(kind)) && labels.place(name, at, [23, -14], dots),
      );
  });
}

/**
 * @param {Floor} floor
 * @param {Robot} robot
 * @param {Labels} labels
 * @returns {import("../lib/dom.js").Piece}
 */
export function robotMarker({ chart }, robot, labels) {
  const [{ name, state, place }, at] = [robot, chart.pose(robot)];
  const pose_doubtful = robot.pose_doubtful && !isOnMap(robot) && !isCompanion(robot);
  const emblem = EMBLEMS.get(bodyOf(robot));
  if (at && emblem) at.x += emblem.x * labels.unit;
  const props = { key: name, href: address("robot", name), class: pose_doubtful && "doubtful", "aria-label": name };
  return at &&
    h(
      `a.robot.${word(state)}`,
      props,
      h(
        "g",
        { transform: marker(at, labels.unit) },
        h("title", {}, `${name}: ${word(state)}`),
        h("circle", { r: 10 }),
        emblem
          ? h("path", { d: emblem.d })
          : place || pose_doubtful
          ? h("circle.hub", { r: 3 })
          : h("path", { d: "M6 0l-9 5 2-5-2-5z", transform: `rotate(${at.degrees})` }),
        labels.place(name, at, [-16, 26, -31, 41]),
      ),
    );
}

/**
 * The true shape of a robot that is not round.
 * @param {Floor} floor
 * @param {Robot} robot
 * @returns {import("../lib/dom.js").Piece}
 */
function outline({ chart }, robot) {
  const at = robot.outline.length > 0 && !robot.pose_doubtful && chart.pose(robot);
  return at && h("polygon.outline", {
    key: robot.name,
    points: robot.outline.map(({ x, y }) => `${x},${-y}`).join(" "),
    transform: `translate(${at.x} ${at.y}) rotate(${at.degrees}) scale(${at.perMetre})`,
  });
}

/**
 * What is reserved for a robot that searches.
 * @param {Floor} floor
 * @param {Robot} robot
 * @returns {import("../lib/dom.js").Piece}
 */
function searchZone({ chart }, robot) {
  const [{ name, zone_m }, at] = [robot, chart.pose({ ...robot, on_map: undefined })];
  return at && zone_m !== undefined && h("circle.granted", { key: name, cx: at.x, cy: at.y, r: zone_m * at.perMetre });
}

/**
 * @param {Floor} floor
 * @param {boolean} isForSending
 * @returns {Sketch}
 */
function legend({ zones, places, routes }, isForSending) {
  const keys = {
    route: "Route",
    granted: "Reserved",
    planned: "Planned",
    ...(routes.some((route) => route.doubts.length) && { doubted: "In doubt" }),
    ...(routes.some((route) => route.failing.length) && { failing: "May soon fail" }),
    ...(zones.some((zone) => !zone.way_out && !zone.closed) && { zone: "Zone" }),
    ...(zones.some((zone) => zone.closed) && { shut: "Closed" }),
    ...(zones.some((zone) => zone.way_out) && { "way-out": "Way out" }),
    ...(places.some((place) => place.refuge) && { refuge: "Refuge" }),
  };
  return h(
    "div.legend",
    {},
    Object.entries(keys).map(([kind, label]) => h(`span.${kind}`, {}, label)),
    isForSending && h("em", {}, "Choose a place to send a robot there"),
  );
}

export class SiteMap {
  /** @param {import("../shell/fleet.js").Fleet} fleet */
  constructor(fleet) {
    this.fleet = fleet;
    this.viewport = new Viewport();
    /** @type {WeakMap<Floor, Sketch>} */
    this.grounds = new WeakMap();
  }

  /**
   * @param {import("../shell/fleet.js").Site} site
   * @param {Shown & {floor: string, onFloor: (floor: string) => unknown}} shown
   * @returns {Sketch}
   */
  view(site, { floor: name, onFloor, ...shown }) {
    const floor = this.fleet.floor(name);
    return h(
      "section.card.map",
      { class: this.fleet.hasAlarm(name) && "alarmed" },
      floorSwitcher(this.fleet, site, name, onFloor),
      !floor && h("p.empty.muted", {}, "Loading the floor…"),
      floor && (floor.chart.bounds ? this.drawing(floor, floor.chart.bounds, shown) : this.nothing(site)),
    );
  }

  /**
   * @private
   * @param {import("../shell/fleet.js").Site} site
   * @returns {Sketch}
   */
  nothing({ routes }) {
    return empty(
      routes.length ? "No routes on this floor yet" : "No routes yet",
      "Drive one robot along a route once, and the whole fleet can follow it.",
      this.fleet.isAdministrator && h("a.button.primary", { href: "#/teach" }, "Teach the first route"),
    );
  }

  /**
   * @private
   * @param {Floor} floor
   * @param {import("./chart.js").Box} bounds
   * @param {Shown} shown
   * @returns {Sketch[]}
   */
  drawing(floor, bounds, { robots, onPlace }) {
    if (!this.grounds.has(floor)) this.grounds.set(floor, ground(floor));
    const ways = (/** @type {"planned" | "granted"} */ part) =>
      h(`path.${part}`, {
        d: robots.flatMap((robot) => robot[part]).map((span) => floor.chart.path(span.route_id, span.from_m, span.to_m))
          .join(""),
      });
    const draw = (/** @type {number} */ unit) => {
      const labels = new Labels(unit);
      return [
        this.grounds.get(floor),
        h("g", {}, robots.map((robot) => searchZone(floor, robot))),
        ways("planned"),
        ways("granted"),
        h("g", {}, robots.map((robot) => outline(floor, robot))),
        devices(this.fleet, floor.chart, labels),
        h("g", {}, places(floor, labels, onPlace)),
        h("g", {}, robots.map((robot) => robotMarker(floor, robot, labels))),
      ];
    };
    this.viewport.turnTo(floor.name);
    return [...this.viewport.view(bounds, draw), legend(floor, onPlace !== undefined)];
  }
}
