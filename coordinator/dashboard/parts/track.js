// The route that a robot is being taught, as it grows.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { repeat } from "../lib/time.js";
import { word } from "../lib/words.js";
import { bounds, through } from "../map/chart.js";
import { ground, places } from "../map/map.js";
import { Labels } from "../map/markers.js";
import { Viewport } from "../map/viewport.js";

/** @typedef {import("../lib/dom.js").Sketch} Sketch */

const PAUSE_MS = 300;
/** The scale of a track that lies on no map yet. */
const PER_METRE = 50;
/** So much is in sight to each side of the track. */
const AROUND_M = 2;
/** @type {Record<string, string | undefined>} */
const FAULTS = {
  PICTURE_FAULT_DARK: "Too dark to follow. Is the lens covered?",
  PICTURE_FAULT_BARE: "Too bare to follow. Face something with edges.",
  PICTURE_FAULT_BLURRED: "Too blurred to follow. Slow down, or clean the lens.",
};

export class Track {
  /** @param {import("../shell/main.js").Visit} visit */
  constructor({ fleet, subject, closed }) {
    this.viewport = new Viewport(8);
    /** @type {import("../lib/protocol.js").Lesson | undefined} */
    this.lesson = undefined;
    repeat(PAUSE_MS, closed, async () => {
      const robot = fleet.robots.get(subject);
      const isTaught = robot && ["teaching", "stopped"].includes(word(robot.state));
      this.lesson = isTaught ? await call("Teaching/GetLesson", { robot: subject }) : undefined;
    });
  }

  /** @returns {Sketch} */
  status() {
    const fault = FAULTS[this.lesson?.picture_fault || ""];
    return h(
      "p.progress",
      {},
      h("span.chip.recording", {}, "Recording"),
      h("strong", {}, `${(this.lesson?.length_m || 0).toFixed(1)} m`),
      h("span", { role: "status", class: fault ? "warning" : "muted" }, fault || "Drive smoothly, clear of the walls."),
    );
  }

  /**
   * The track is on the floor's map once the robot has recognised a route of it.
   * @param {import("../shell/fleet.js").Floor | undefined} floor
   * @returns {Sketch}
   */
  map(floor) {
    const [track, frame] = [this.lesson?.track || [], this.lesson?.frame ?? -1];
    const onFloor = floor?.chart.frames.get(frame);
    const points = (track.length ? track : [{ x: 0, y: 0 }])
      .map((pose) => (onFloor ? onFloor.place(pose) : { x: -PER_METRE * pose.y, y: -PER_METRE * pose.x }));
    const [around, last] = [AROUND_M * (onFloor?.perMetre || PER_METRE), points[points.length - 1]];
    const box = bounds(points.flatMap(({ x, y }) => [-around, around].map((by) => ({ x: x + by, y: y + by }))));
    const draw = (/** @type {number} */ unit) => [
      floor && onFloor && [ground(floor), h("g", {}, places(floor, new Labels(unit), undefined))],
      h("path.chosen.track", { d: through(points) }),
      h("circle.post", { cx: last.x, cy: last.y, r: 6 * unit }),
    ];
    return h(
      "figure",
      {},
      h("div.map.framed", {}, this.viewport.view(box, draw)),
      h("figcaption", {}, onFloor ? "Its track" : "Its track, not on the map yet"),
    );
  }
}
