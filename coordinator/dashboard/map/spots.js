// A map of one floor with circles on it, for where alerts have arisen and where robots have had trouble.

import { h } from "../lib/dom.js";
import { ground, places } from "./map.js";
import { Labels, marker } from "./markers.js";
import { Viewport } from "./viewport.js";

/**
 * @typedef {import("../lib/protocol.js").Spot} Spot
 * @typedef {{spot: Spot, radiusPx: number, tone: string, hint: string, label?: string}} Circle
 */

/**
 * @param {Spot} spot
 * @returns {string}
 */
export const describeSpot = ({ place, route, along_m = 0 }) => place || `${along_m.toFixed(1)} m along ${route}`;

export class SpotMap {
  constructor() {
    this.viewport = new Viewport();
  }

  /**
   * @param {import("../shell/fleet.js").Floor | undefined} floor
   * @param {Circle[]} circles On any floor
   * @returns {import("../lib/dom.js").Piece}
   */
  view(floor, circles) {
    if (!floor || !floor.chart.bounds) return undefined;
    const draw = (/** @type {number} */ unit) => {
      const here = circles.filter(({ spot }) => spot.floor === floor.name);
      const shapes = here.map(({ spot, radiusPx, tone, hint, label }) => {
        const at = floor.chart.places.get(spot.place || "") || floor.chart.pose(spot);
        return at && h(
          `g.spot.${tone}`,
          { transform: marker(at, unit) },
          h("title", {}, hint),
          h("circle", { r: radiusPx }),
          label && h("text", { y: 4 }, label),
        );
      });
      return [ground(floor), h("g", {}, places(floor, new Labels(unit), undefined)), h("g", {}, shapes)];
    };
    this.viewport.turnTo(floor.name);
    return h("div.map.framed", {}, this.viewport.view(floor.chart.bounds, draw));
  }
}
