// A floor's laser map as the ground of a chart.

/**
 * @typedef {import("./chart.js").Point} Point
 * @typedef {import("../lib/protocol.js").Grid & import("../shell/fleet.js").Pictured} Grid
 */

export class LaserGround {
  /**
   * The picture's rows run along the screen.
   * @param {Grid} grid
   * @param {number} perMetre
   */
  constructor({ origin, resolution_m, url, width, height }, perMetre) {
    this.url = url;
    this.perMetre = perMetre;
    this.width = width * resolution_m * perMetre;
    this.height = height * resolution_m * perMetre;
    const [cos, sin] = [Math.cos(origin.yaw), Math.sin(origin.yaw)];
    /** From the map to the chart. */
    this.place = (/** @type {Point} */ { x, y }) => ({
      x: perMetre * (cos * (x - origin.x) + sin * (y - origin.y)),
      y: this.height - perMetre * (cos * (y - origin.y) - sin * (x - origin.x)),
    });
    /** And back. */
    this.locate = (/** @type {Point} */ { x, y }) => ({
      x: origin.x + (cos * x - sin * (this.height - y)) / perMetre,
      y: origin.y + (sin * x + cos * (this.height - y)) / perMetre,
    });
    /** The map's yaw of a direction that is this many degrees clockwise from up the screen. */
    this.yaw = (/** @type {number} */ degrees) => origin.yaw + ((90 - degrees) * Math.PI) / 180;
  }
}
