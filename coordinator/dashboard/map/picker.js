// A floor's map on which something is marked or chosen.

import { h } from "../lib/dom.js";
import { ground, places } from "./map.js";
import { Labels } from "./markers.js";
import { Viewport } from "./viewport.js";

/**
 * @typedef {object} Picking
 * @property {(unit: number) => import("../lib/dom.js").Piece[]} marks What is drawn over the routes
 * @property {[label: string, choose: (place: string) => void]} [onPlace]
 * @property {(spots: import("./chart.js").Spot[]) => void} [onRoutes] Gets those near a click, nearest first.
 */

/** A click counts for the routes within this many pixels. */
const REACH_PX = 16;

export class Picker {
  constructor() {
    this.viewport = new Viewport();
  }

  /**
   * @param {import("../shell/fleet.js").Floor} floor
   * @param {Picking} picking
   * @returns {import("../lib/dom.js").Piece}
   */
  view(floor, { marks, onPlace, onRoutes }) {
    const { chart } = floor;
    this.viewport.turnTo(floor.name);
    const draw = (/** @type {number} */ unit) => [
      ground(floor),
      h("g", {}, marks(unit)),
      h("g", {}, places(floor, new Labels(unit), onPlace?.[1], onPlace?.[0])),
    ];
    const click = (/** @type {import("./chart.js").Point} */ at) => {
      const near = chart.spotsNear(at)
        .filter(({ point }) => Math.hypot(point.x - at.x, point.y - at.y) <= REACH_PX * this.viewport.unit);
      if (near.length) onRoutes?.(near);
    };
    return chart.bounds &&
      h("div.map.framed", { class: onRoutes && "pinning" }, this.viewport.view(chart.bounds, draw, click));
  }
}
