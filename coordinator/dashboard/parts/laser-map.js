// A floor's laser map: having robots make it, and clicking places, routes and doors onto it.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/words.js";
import { devices } from "../map/devices.js";
import { ground, places, robotMarker } from "../map/map.js";
import { Labels, marker } from "../map/markers.js";
import { Viewport } from "../map/viewport.js";
import { ask } from "../shell/dialog.js";
import { attempt, tell } from "../shell/notices.js";
import { doorNaming } from "./device-settings.js";
import { checkbox, constants, input, segments, select } from "./forms.js";
import { button, card, empty } from "./layout.js";
import { submitMission } from "./new-mission.js";
import { isOnline } from "./robot.js";

/**
 * @typedef {import("../shell/fleet.js").Floor} Floor
 * @typedef {import("../map/chart.js").Point} Point
 * @typedef {import("../map/laser.js").LaserGround} LaserGround
 */

const [PLACES, ROUTES, DOORS] = ["Add places", "Draw routes", "Add doors"];
const CAR = "PLACE_KIND_WAYPOINT";

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {string} floor
 * @returns {import("../lib/dom.js").Piece}
 */
function exploring(fleet, floor) {
  const able = fleet.robotsOn(floor).filter((robot) => isOnline(robot) && robot.capabilities.includes("laser"));
  const explore = () =>
    ask({
      title: "Explore",
      body: () => [
        h("p", {}, "These robots drive everywhere that they can reach. Close off stairs and glass walls first."),
        able.map(({ name, drained }, index) => checkbox(name, `robot${index}`, !drained)),
      ],
      action: "Go ahead",
      submit: async (answers) => {
        const chosen = able.filter((_, index) => `robot${index}` in answers);
        if (!chosen.length) throw new Error("Choose at least one robot.");
        for (const { name } of chosen) await submitMission({ steps: [{ explore: {} }], robot: name });
      },
    });
  return fleet.mayOperate && able.length > 0 && button("Explore", explore, "primary");
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {string} floor
 * @param {LaserGround} laser
 * @param {Point} point
 * @returns {void}
 */
function newPlace(fleet, floor, laser, point) {
  let chosen = "PLACE_KIND_STOP";
  const cars = [...fleet.lifts.values()].flatMap(({ name, landings }) =>
    landings.filter((it) => it.floor === floor).map(({ car }) => /** @type {[string, string]} */ ([car, name]))
  );
  const kinds = constants("PLACE_KIND", ["stop", "charger", "parking"]);
  if (cars.length) kinds.push([CAR, "The middle of a lift's car"]);
  ask({
    title: "New place",
    body: () => [
      chosen === CAR ? select("Lift", "car", cars) : input("Name", "name"),
      select("Kind", "kind", kinds, chosen, (it) => (chosen = it)),
      chosen === "PLACE_KIND_CHARGER" && input(
        "A docked robot faces",
        "degrees",
        { type: "number", step: "any", value: 0 },
        "In degrees, clockwise from the top of the map.",
      ),
    ],
    action: "Add",
    submit: ({ car, name = car, kind, degrees }) => {
      const on_map = { ...laser.locate(point), yaw: laser.yaw(Number(degrees || 0)) };
      return call("Site/SetPlace", { name, kind, floor, on_map });
    },
  });
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {string} floor
 * @param {Point[]} posts On the map
 * @returns {void}
 */
function newDoorway(fleet, floor, posts) {
  ask({
    title: "New doorway",
    body: () => doorNaming(fleet),
    action: "Add",
    submit: ({ door, manual }) =>
      call("Building/SetDoor", { name: door, manual: manual ? true : undefined, doorways: [{ floor, posts }] }),
  });
}

/**
 * @param {import("../lib/protocol.js").SiteMap} mapping
 * @returns {import("../lib/dom.js").Piece}
 */
function progress({ merged_robots, unmerged_robots, loose_maps }) {
  const robots = [...merged_robots, ...unmerged_robots].join(", ");
  return Boolean(robots || loose_maps) && h(
    "p.muted",
    { role: "status" },
    robots && `Mapping: ${robots}. `,
    loose_maps > 0 && `${count(loose_maps, "map")} still to overlap this one.`,
  );
}

export class LaserMapEditor {
  /** @param {import("../shell/fleet.js").Fleet} fleet */
  constructor(fleet) {
    this.fleet = fleet;
    this.viewport = new Viewport();
    this.tool = PLACES;
    /**
     * The route that is being drawn, with its points on the map.
     * @type {{from: string, via: Point[]} | undefined}
     */
    this.sketch = undefined;
    /**
     * The first post of the door that is being added, on the map.
     * @type {Point | undefined}
     */
    this.post = undefined;
  }

  /**
   * @param {Floor} whole
   * @returns {import("../lib/dom.js").Sketch}
   */
  view(whole) {
    if (whole.name !== this.viewport.floor) this.take(this.tool);
    this.viewport.turnTo(whole.name);
    const [floor, { fleet, sketch, post }] = [{ ...whole, backdrop: undefined, chart: whole.laserChart }, this];
    const { laser, bounds } = floor.chart;
    if (!laser || !bounds) {
      const advice = "Robots with lasers make one when they explore, or while you drive them with mapping on.";
      return card("Laser map", undefined, empty("No laser map", advice, exploring(fleet, floor.name)));
    }
    const isDrawing = fleet.isAdministrator && this.tool === ROUTES;
    const start = sketch && floor.chart.places.get(sketch.from);
    const points = start ? [start, ...sketch.via.map(laser.place)] : [];
    const choose = isDrawing ? (/** @type {string} */ place) => this.choose(place) : undefined;
    const ends = isDrawing ? [...floor.places, ...floor.waypoints] : floor.places;
    const draw = (/** @type {number} */ unit) => {
      const labels = new Labels(unit);
      return [
        ground(floor),
        points.length > 1 && h("path.sketch", { d: `M${points.map(({ x, y }) => `${x} ${y}`).join("L")}` }),
        post && h("circle.post", { transform: marker(laser.place(post), unit), r: 4 }),
        devices(fleet, floor.chart, labels),
        h("g", {}, fleet.robotsByName().map((robot) => robotMarker(floor, robot, labels))),
        h("g", {}, places({ ...floor, places: ends }, labels, choose, sketch ? "End at" : "Start at")),
      ];
    };
    const onPoint = (/** @type {Point} */ point) => {
      if (this.tool === PLACES) newPlace(fleet, floor.name, laser, point);
      if (sketch) sketch.via.push(laser.locate(point));
      if (this.tool === DOORS) this.post = post ? undefined : laser.locate(point);
      if (post) newDoorway(fleet, floor.name, [post, laser.locate(point)]);
    };
    return card(
      "Laser map",
      exploring(fleet, floor.name),
      progress(floor.mapping),
      fleet.isAdministrator && this.tools(),
      h("div.map.pinning", {}, this.viewport.view(bounds, draw, fleet.isAdministrator ? onPoint : undefined)),
    );
  }

  /**
   * @private
   * @returns {import("../lib/dom.js").Sketch}
   */
  tools() {
    const drawing = this.sketch
      ? `From ${this.sketch.from}: click any points to pass, and then the goal.`
      : "Click the place where the route starts. It finds its own way round walls, and back.";
    const advice = {
      [PLACES]: "Click where a place is.",
      [ROUTES]: drawing,
      [DOORS]: this.post ? "Click its other post." : "Click one of a door's posts.",
    };
    return h(
      "div.row",
      {},
      segments(Object.keys(advice), this.tool, (tool) => this.take(tool)),
      h("span.muted", {}, advice[this.tool]),
      (this.sketch || this.post) && button("Start again", () => this.take(this.tool), "quiet"),
    );
  }

  /**
   * Drops whatever is half drawn.
   * @private
   * @param {string} tool
   * @returns {void}
   */
  take(tool) {
    [this.tool, this.sketch, this.post] = [tool, undefined, undefined];
  }

  /**
   * @private
   * @param {string} place
   * @returns {unknown}
   */
  choose(place) {
    const { sketch } = this;
    this.sketch = sketch ? undefined : { from: place, via: [] };
    return sketch && attempt(
      call("Site/DrawRoute", { label: { from: sketch.from, to: place }, via: sketch.via, both_ways: true })
        .then(() => tell(`Drew the route from ${sketch.from} to ${place}`)),
    );
  }
}
