// The site's laser map: having robots make it, and clicking places and routes onto it.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/words.js";
import { ground, Labels, places, robotMarker } from "../map/map.js";
import { Viewport } from "../map/viewport.js";
import { ask } from "../shell/dialog.js";
import { attempt, tell } from "../shell/notices.js";
import { checkbox, constants, input, segments, select } from "./forms.js";
import { button, card, empty } from "./layout.js";
import { submitMission } from "./new-mission.js";
import { isOnline } from "./robot.js";

/**
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../map/chart.js").Point} Point
 * @typedef {import("../map/laser.js").LaserGround} LaserGround
 */

const [PLACES, ROUTES] = ["Add places", "Draw routes"];

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {import("../lib/dom.js").Piece}
 */
function exploring(fleet) {
  const able = fleet.robotsByName().filter((robot) => isOnline(robot) && robot.capabilities.includes("laser"));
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
 * @param {LaserGround} laser
 * @param {Point} point
 * @returns {void}
 */
function newPlace(laser, point) {
  let chosen = "PLACE_KIND_STOP";
  ask({
    title: "New place",
    body: () => [
      input("Name", "name"),
      select("Kind", "kind", constants("PLACE_KIND", ["stop", "charger", "parking"]), chosen, (it) => (chosen = it)),
      chosen === "PLACE_KIND_CHARGER" && input(
        "A docked robot faces",
        "degrees",
        { type: "number", step: "any", value: 0 },
        "In degrees, clockwise from the top of the map.",
      ),
    ],
    action: "Add",
    submit: ({ name, kind, degrees }) =>
      call("Site/SetPlace", { name, kind, on_map: { ...laser.locate(point), yaw: laser.yaw(Number(degrees || 0)) } }),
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
  }

  /**
   * @param {Site} whole
   * @returns {import("../lib/dom.js").Sketch}
   */
  view(whole) {
    const [site, { fleet, sketch }] = [{ ...whole, backdrop: undefined, chart: whole.laserChart }, this];
    const { laser, bounds } = site.chart;
    if (!laser || !bounds) {
      const advice = "Robots with lasers make one when they explore, or while you drive them with mapping on.";
      return card("Laser map", undefined, empty("No laser map", advice, exploring(fleet)));
    }
    const isDrawing = fleet.isAdministrator && this.tool === ROUTES;
    const start = sketch && site.chart.places.get(sketch.from);
    const points = start ? [start, ...sketch.via.map(laser.place)] : [];
    const choose = isDrawing ? (/** @type {string} */ place) => this.choose(place) : undefined;
    const draw = (/** @type {number} */ unit) => {
      const labels = new Labels(unit);
      return [
        ground(site),
        points.length > 1 && h("path.sketch", { d: `M${points.map(({ x, y }) => `${x} ${y}`).join("L")}` }),
        h("g", {}, fleet.robotsByName().map((robot) => robotMarker(site, robot, labels))),
        h("g", {}, places(site, labels, choose, sketch ? "End at" : "Start at")),
      ];
    };
    const onPoint = (/** @type {Point} */ point) =>
      isDrawing ? sketch && sketch.via.push(laser.locate(point)) : newPlace(laser, point);
    return card(
      "Laser map",
      exploring(fleet),
      progress(site.mapping),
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
    return h(
      "div.row",
      {},
      segments([PLACES, ROUTES], this.tool, (tool) => ([this.tool, this.sketch] = [tool, undefined])),
      h("span.muted", {}, this.tool === PLACES ? "Click where a place is." : drawing),
      this.sketch && button("Start again", () => (this.sketch = undefined), "quiet"),
    );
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
