// Where things go on the map of one floor. A chart's unit is a pixel of the floor plan, and its y runs down.

import { LaserGround } from "./laser.js";

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {Point & {width: number, height: number}} Box
 * @typedef {{place: (point: Point) => Point, perMetre: number}} Projection
 * @typedef {import("../lib/protocol.js").RouteLine} RouteLine
 * @typedef {import("../lib/protocol.js").Pose} Pose
 * @typedef {{route: import("../lib/protocol.js").Route, along_m: number, point: Point, away_m: number}} Spot
 */

/** The scale without a floor plan, and the gap between parts of a site that no route joins. */
const USUAL_PER_METRE = 50;
const GAP_M = 3;
/** The length and half the width of an arrowhead. */
const ARROW_M = 0.22;
/** Beyond any site, where pins no longer bend a projection. */
const FAR_M = 1e5;

/**
 * @param {number[]} numbers
 * @returns {number}
 */
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/**
 * @param {Point[]} points
 * @returns {Point}
 */
const mean = (points) => ({
  x: sum(points.map((p) => p.x)) / points.length,
  y: sum(points.map((p) => p.y)) / points.length,
});

/**
 * @param {Point[]} points
 * @returns {Box}
 */
export function bounds(points) {
  const [[x, right], [y, bottom]] = [points.map((p) => p.x), points.map((p) => p.y)]
    .map((values) => [Math.min, Math.max].map((extreme) => values.reduce((a, b) => extreme(a, b))));
  return { x, y, width: right - x, height: bottom - y };
}

/**
 * Turns and scales by the complex number a + ib, then flips y.
 * @param {number} a
 * @param {number} b
 * @param {Point} p
 */
const turned = (a, b, p) => ({ x: a * p.x - b * p.y, y: -(b * p.x + a * p.y) });

/**
 * @param {Point[]} points
 * @param {number} index It may lie between two.
 * @returns {Point}
 */
function pointAt(points, index) {
  const within = Math.min(points.length - 1, Math.max(0, index || 0));
  const [a, b, share] = [points[Math.floor(within)], points[Math.ceil(within)], within % 1];
  return { x: a.x + share * (b.x - a.x), y: a.y + share * (b.y - a.y) };
}

/**
 * An SVG path through some points.
 * @param {Point[]} points
 * @returns {string}
 */
export const through = (points) => `M${points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L")}`;

/**
 * Where each place lies in the frame of some routes.
 * @param {RouteLine[]} lines
 * @returns {Map<string, Point>}
 */
function placesOf(lines) {
  /** @type {Map<string, Point[]>} */
  const ends = new Map();
  for (const { route, poses } of lines) {
    ends.set(route.from, [...(ends.get(route.from) || []), poses[0]]);
    ends.set(route.to, [...(ends.get(route.to) || []), poses[poses.length - 1]]);
    for (const { place, along_m } of route.waysides) {
      ends.set(place, [...(ends.get(place) || []), pointAt(poses, ((poses.length - 1) * along_m) / route.length_m)]);
    }
  }
  return new Map([...ends].map(([name, points]) => [name, mean(points)]));
}

/**
 * The least-squares similarity from places to their pins. What odometry's drift leaves over is taken up
 * by weighting each pin's miss with its inverse squared distance, so that every place lies on its pin.
 * @param {{from: Point, to: Point}[]} pairs
 * @returns {Projection | undefined}
 */
function pinned(pairs) {
  const [from, to] = [mean(pairs.map((pair) => pair.from)), mean(pairs.map((pair) => pair.to))];
  const centred = pairs.map((pair) => [pair.from.x - from.x, pair.from.y - from.y, pair.to.x - to.x, to.y - pair.to.y]);
  const spread = sum(centred.map(([x, y]) => x * x + y * y));
  const a = sum(centred.map(([x, y, u, v]) => x * u + y * v)) / spread;
  const b = sum(centred.map(([x, y, u, v]) => x * v - y * u)) / spread;
  if (!(Math.hypot(a, b) > 0)) return undefined;
  const place = (/** @type {Point} */ point) => {
    const weights = pairs.map((pair) => 1 / ((pair.from.x - point.x) ** 2 + (pair.from.y - point.y) ** 2 + 1e-6));
    const guesses = pairs.map((pair, index) => {
      const offset = turned(a, b, { x: point.x - pair.from.x, y: point.y - pair.from.y });
      return { x: weights[index] * (pair.to.x + offset.x), y: weights[index] * (pair.to.y + offset.y) };
    });
    return { x: sum(guesses.map((p) => p.x)) / sum(weights), y: sum(guesses.map((p) => p.y)) / sum(weights) };
  };
  return { place, perMetre: Math.hypot(a, b) };
}

/**
 * Turns a frame so that its corridors run along the screen's edges, the longer way across.
 * @param {Pose[]} poses
 * @param {number} perMetre
 * @param {number} left
 * @returns {Projection}
 */
function squared(poses, perMetre, left) {
  const along = (/** @type {(angle: number) => number} */ part) => sum(poses.map((pose) => part(4 * pose.yaw)));
  const skew = Math.atan2(along(Math.sin), along(Math.cos)) / 4;
  const [flat, upright] = [-skew, Math.PI / 2 - skew].map((angle) => {
    const turn = turned.bind(null, perMetre * Math.cos(angle), perMetre * Math.sin(angle));
    return { turn, box: bounds(poses.map(turn)) };
  });
  const { turn, box } = flat.box.width >= flat.box.height ? flat : upright;
  return { place: (point) => ({ x: turn(point).x - box.x + left, y: turn(point).y - box.y }), perMetre };
}

export class Chart {
  /**
   * @param {string} floor
   * @param {RouteLine[]} lines
   * @param {import("../shell/fleet.js").Backdrop | undefined} backdrop
   * @param {{grid: import("./laser.js").Grid, places: import("../lib/protocol.js").Place[], frame?: number}} [laser]
   *   It is the ground unless there is a floor plan.
   */
  constructor(floor, lines, backdrop, laser) {
    this.floor = floor;
    /** @type {Map<number, Projection>} */
    this.frames = new Map();
    /** @type {Map<string, Point & {perMetre: number}>} */
    this.places = new Map();
    /**
     * By id.
     * @type {Map<string, {route: import("../lib/protocol.js").Route, points: Point[], perMetre: number}>}
     */
    this.routes = new Map();
    /** Whether some routes lie beside the floor plan, for want of pins. */
    this.hasUnpinned = false;

    this.laser = laser && !backdrop ? new LaserGround(laser.grid, USUAL_PER_METRE) : undefined;
    const ground = backdrop || this.laser;

    /** @type {Point[]} */
    let all = ground ? [{ x: 0, y: 0 }, { x: ground.width, y: ground.height }] : [];
    let perMetre = USUAL_PER_METRE;
    for (const frame of new Set(lines.map((line) => line.frame))) {
      const own = lines.filter((line) => line.frame === frame);
      const places = placesOf(own);
      const onPlan = pinned((backdrop ? backdrop.pins : []).flatMap((pin) => {
        const from = places.get(pin.place);
        return from ? [{ from, to: { x: pin.x_px, y: pin.y_px } }] : [];
      }));
      const left = all.length ? bounds(all).x + bounds(all).width + GAP_M * perMetre : 0;
      const onMap = laser && laser.frame === frame && this.laser;
      const projection = onMap || onPlan || squared(own.flatMap((line) => line.poses), perMetre, left);
      perMetre = projection.perMetre;
      this.hasUnpinned = this.hasUnpinned || Boolean(backdrop && !onPlan);
      this.frames.set(frame, projection);
      places.forEach((point, name) => this.places.set(name, { ...projection.place(point), perMetre }));
      for (const { route, poses } of own) {
        const points = poses.map(projection.place);
        this.routes.set(route.route_id, { route, points, perMetre });
        all = all.concat(points);
      }
    }
    if (this.laser && laser?.frame !== undefined) this.frames.set(laser.frame, this.laser);
    /** From the laser map's frame. */
    this.onMap = this.laser || (laser && laser.frame !== undefined ? this.frames.get(laser.frame) : undefined);
    for (const { name, on_map } of laser ? laser.places : []) {
      if (on_map && this.onMap) this.places.set(name, { ...this.onMap.place(on_map), perMetre: this.onMap.perMetre });
    }
    /** Undefined if there is nothing to draw. */
    this.bounds = all.length ? bounds(all) : undefined;
    /** Lanes lie on the floor's map, whether that has a picture or not. */
    this.mapFrame = lines.find(({ route }) => route.lane)?.frame ?? laser?.frame;
  }

  /**
   * The spot of a frame that is drawn at a point. Pins bend a projection slightly, so this homes in on it.
   * @param {number} frame
   * @param {Point} target
   * @returns {Point | undefined}
   */
  locate(frame, target) {
    const projection = this.frames.get(frame);
    if (!projection) return undefined;
    const [west, east] = [-FAR_M, FAR_M].map((x) => projection.place({ x, y: 0 }));
    const [a, b] = [(east.x - west.x) / (2 * FAR_M), (west.y - east.y) / (2 * FAR_M)];
    let spot = { x: 0, y: 0 };
    for (let round = 0; round < 20; round++) {
      const drawn = projection.place(spot);
      const [u, v, scale] = [target.x - drawn.x, drawn.y - target.y, a * a + b * b];
      spot = { x: spot.x + (a * u + b * v) / scale, y: spot.y + (a * v - b * u) / scale };
    }
    return spot;
  }

  /**
   * A robot that is sure where it is on the laser map is shown there, on a route or not. No two floors share
   * a frame, so one that is on another floor has no pose here.
   * @param {Pick<import("../lib/protocol.js").Robot, "frame" | "pose" | "on_map" | "floor">} robot
   * @returns {(Point & {degrees: number, perMetre: number}) | undefined}
   */
  pose({ frame, pose, on_map, floor = this.floor }) {
    const sure = floor === this.floor && this.onMap && on_map && on_map.state === "FIX_STATE_TRACKING" && on_map.pose;
    const [projection, known] = sure ? [this.onMap, sure] : [this.frames.get(frame), pose];
    if (!projection || !known) return undefined;
    const { x, y, yaw } = known;
    const [at, ahead] = [0, 0.2].map((m) => projection.place({ x: x + m * Math.cos(yaw), y: y + m * Math.sin(yaw) }));
    const degrees = (Math.atan2(ahead.y - at.y, ahead.x - at.x) * 180) / Math.PI;
    return { ...at, degrees, perMetre: projection.perMetre };
  }

  /**
   * An SVG path along a part of a route.
   * @param {string} id
   * @returns {string}
   */
  path(id, fromM = 0, toM = Infinity) {
    const { route, points } = this.routes.get(id) || {};
    if (!route || !points) return "";
    const last = points.length - 1;
    const [from, to] = [fromM, toM].map((m) => last * Math.min(1, Math.max(0, m / route.length_m || 0)));
    return through([pointAt(points, from), ...points.slice(Math.floor(from) + 1, Math.ceil(to)), pointAt(points, to)]);
  }

  /**
   * An SVG path of an arrowhead that shows which way a route runs, at a share of its length.
   * @param {string} id
   * @param {number} share
   * @returns {string}
   */
  arrow(id, share) {
    const { points, perMetre = 0 } = this.routes.get(id) || {};
    if (!points) return "";
    const [behind, tip] = [-0.5, 0].map((offset) => pointAt(points, share * (points.length - 1) + offset));
    const scale = (ARROW_M * perMetre) / (Math.hypot(behind.x - tip.x, behind.y - tip.y) || 1);
    const [x, y] = [scale * (behind.x - tip.x), scale * (behind.y - tip.y)];
    return through([{ x: tip.x + x - y, y: tip.y + y + x }, tip, { x: tip.x + x + y, y: tip.y + y - x }]);
  }

  /**
   * The spot of each route that is nearest to a point, with the nearest first.
   * @param {Point} target
   * @returns {Spot[]}
   */
  spotsNear(target) {
    const spots = [...this.routes.values()].map(({ route, points, perMetre }) => {
      const onLegs = points.slice(1).map((to, index) => {
        const from = points[index];
        const [x, y] = [to.x - from.x, to.y - from.y];
        const share = ((target.x - from.x) * x + (target.y - from.y) * y) / (x * x + y * y);
        const at = index + Math.min(1, Math.max(0, share || 0));
        const point = pointAt(points, at);
        const away_m = Math.hypot(point.x - target.x, point.y - target.y) / perMetre;
        return { route, point, away_m, along_m: Math.floor((10 * route.length_m * at) / (points.length - 1)) / 10 };
      });
      return onLegs.sort((a, b) => a.away_m - b.away_m).slice(0, 1);
    });
    return spots.flat().sort((a, b) => a.away_m - b.away_m);
  }
}
