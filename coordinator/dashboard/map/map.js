// The live map: the floor plan or the laser map, zones, routes, grants, places and robots, in that order from below.

import { h } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { bodyOf, isCompanion } from "../parts/companion.js";
import { empty } from "../parts/layout.js";
import { address, isOnMap } from "../parts/robot.js";
import { Viewport } from "./viewport.js";

/**
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../lib/protocol.js").Robot} Robot
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {import("./chart.js").Point} Point
 */

const LONGEST_LABEL = 22;
/** Roughly what a label takes up. */
const [LETTER_PX, LINE_PX] = [7, 15];

/** What a companion's marker shows, and where it stands: beside its place, if it has only that to go by. */
const EMBLEMS = new Map([
  ["person", { d: "M0-6a2.6 2.6 0 1 0 .01 0zM-5 5.5a5 5.5 0 0 1 10 0z", x: 0 }],
  ["blimp", { d: "M-4-1a5.5 3.2 0 1 0 0-.01zM-3-1l-4-3v6zM0 3h4v2H0z", x: 20 }],
  ["underwater", { d: "M-6 2a3 3 0 0 0 3 3h6a3 3 0 0 0 0-6H2v-5h-3v5h-2a3 3 0 0 0-3 3z", x: -20 }],
]);

/**
 * @param {string} name
 * @returns {string}
 */
const shortened = (
  name,
) => ([...name].length > LONGEST_LABEL ? `${[...name].slice(0, LONGEST_LABEL - 1).join("")}…` : name);

/**
 * A transform under which one unit is a pixel of the screen.
 * @param {Point} at
 * @param {number} unit
 */
export const marker = ({ x, y }, unit) => `translate(${x.toFixed(1)} ${y.toFixed(1)}) scale(${unit})`;

/** Gives labels out in turn, and none that would cover an earlier one. */
export class Labels {
  /** @param {number} unit */
  constructor(unit) {
    this.unit = unit;
    /** @type {(Point & {half: number})[]} */
    this.taken = [];
  }

  /**
   * @param {string} name
   * @param {Point} at
   * @param {number[]} offsetsPx Below `at`
   * @returns {Sketch | undefined}
   */
  place(name, at, offsetsPx) {
    const [text, x] = [shortened(name), at.x / this.unit];
    const half = (LETTER_PX * text.length) / 2;
    const offset = offsetsPx.find((offset) =>
      this.taken.every((other) =>
        Math.abs(other.x - x) > other.half + half || Math.abs(other.y - at.y / this.unit - offset) > LINE_PX
      )
    );
    if (offset === undefined) return undefined;
    this.taken.push({ x, y: at.y / this.unit + offset, half });
    return h("text", { y: offset }, text);
  }
}

/**
 * @param {Site} site
 * @param {import("../lib/protocol.js").Zone} zone
 * @returns {import("../lib/dom.js").Piece}
 */
function zoneShape({ chart, routes }, { name, max_speed, along, around }) {
  const props = { class: max_speed ? "slow" : "single" };
  const hint = h("title", {}, `${name}: ${max_speed ? `at most ${max_speed} m/s` : "one robot at a time"}`);
  const centre = around && chart.places.get(around.place);
  const route = along && routes.find((route) => route.name === along.route);
  if (centre) {
    return h("circle.zone", { ...props, cx: centre.x, cy: centre.y, r: around.radius_m * centre.perMetre }, hint);
  }
  return route && h("path.zone", { ...props, d: chart.path(route.route_id, along.from_m, along.to_m) }, hint);
}

/**
 * What changes only with the site.
 * @param {Site} site
 * @returns {Sketch}
 */
export function ground(site) {
  const { backdrop, chart, routes, zones } = site;
  return h(
    "g",
    {},
    backdrop && h("image", { href: backdrop.url, width: backdrop.width, height: backdrop.height }),
    chart.laser && h("image.laser", { href: chart.laser.url, width: chart.laser.width, height: chart.laser.height }),
    zones.map((zone) => zoneShape(site, zone)),
    routes.map(({ name, route_id, closed }) =>
      h("path.route", { class: closed && "closed", d: chart.path(route_id) }, h("title", {}, name))
    ),
  );
}

/**
 * @param {Site} site
 * @param {Labels} labels
 * @param {((place: string) => void) | undefined} onPlace
 * @returns {import("../lib/dom.js").Piece[]}
 */
export function places({ places, chart }, labels, onPlace, action = "Send a robot to") {
  const inOrder = ["stop", "charger", "parking"].flatMap((kind) => places.filter((place) => word(place.kind) === kind));
  return inOrder.map(({ name, kind }) => {
    const at = chart.places.get(name);
    const asButton = onPlace && {
      role: "button",
      tabindex: 0,
      "aria-label": `${action} ${name}`,
      onclick: (/** @type {MouseEvent} */ event) => (event.stopPropagation(), onPlace(name)),
      onkeydown: (/** @type {KeyboardEvent} */ event) =>
        ["Enter", " "].includes(event.key) && (event.preventDefault(), onPlace(name)),
    };
    return at &&
      h(
        `g.place.${word(kind)}`,
        { key: name, transform: marker(at, labels.unit), ...asButton },
        h("title", {}, name),
        h("circle.reach", { r: 18 }),
        h("circle.dot", { r: word(kind) === "stop" ? 6.5 : 5 }),
        word(kind) !== "parking" && labels.place(name, at, [23, -14]),
      );
  });
}

/**
 * @param {Site} site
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
 * What is reserved for a robot that searches.
 * @param {Site} site
 * @param {Robot} robot
 * @returns {import("../lib/dom.js").Piece}
 */
function searchZone({ chart }, robot) {
  const [{ name, zone_m }, at] = [robot, chart.pose({ ...robot, on_map: undefined })];
  return at && zone_m !== undefined && h("circle.granted", { key: name, cx: at.x, cy: at.y, r: zone_m * at.perMetre });
}

export class SiteMap {
  /** @param {import("../shell/fleet.js").Fleet} fleet */
  constructor(fleet) {
    this.fleet = fleet;
    this.viewport = new Viewport();
    /** @type {WeakMap<Site, Sketch>} */
    this.grounds = new WeakMap();
  }

  /**
   * @param {Site} site
   * @param {{robots: Robot[], onPlace?: (place: string) => void}} shown
   * @returns {Sketch}
   */
  view(site, { robots, onPlace }) {
    if (!site.chart.bounds) {
      return h(
        "section.card.map",
        {},
        empty(
          "No routes yet",
          "Drive one robot along a route once, and the whole fleet can follow it.",
          this.fleet.isAdministrator && h("a.button.primary", { href: "#/teach" }, "Teach the first route"),
        ),
      );
    }
    if (!this.grounds.has(site)) this.grounds.set(site, ground(site));
    const ways = (/** @type {"planned" | "granted"} */ part) =>
      h(`path.${part}`, {
        d: robots.flatMap((robot) => robot[part]).map((span) => site.chart.path(span.route_id, span.from_m, span.to_m))
          .join(""),
      });
    const draw = (/** @type {number} */ unit) => {
      const labels = new Labels(unit);
      return [
        this.grounds.get(site),
        h("g", {}, robots.map((robot) => searchZone(site, robot))),
        ways("planned"),
        ways("granted"),
        h("g", {}, places(site, labels, onPlace)),
        h("g", {}, robots.map((robot) => robotMarker(site, robot, labels))),
      ];
    };
    const keys = {
      route: "Route",
      granted: "Reserved",
      planned: "Planned",
      ...(site.zones.length && { zone: "Zone" }),
    };
    return h(
      "section.card.map",
      {},
      this.viewport.view(site.chart.bounds, draw),
      h(
        "div.legend",
        {},
        Object.entries(keys).map(([kind, label]) => h(`span.${kind}`, {}, label)),
        onPlace && h("em", {}, "Choose a place to send a robot there"),
      ),
    );
  }
}
