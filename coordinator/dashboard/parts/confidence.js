// A plot of how sure a robot has been of where it is.

import { h } from "../lib/dom.js";
import { HISTORY_MS } from "../shell/fleet.js";

const [WIDTH, HEIGHT, LEFT, TOP] = [440, 80, 38, 8];
/** The line breaks where no fix came for this long. */
const GAP_MS = 2000;

/**
 * @param {import("../shell/fleet.js").Sample[]} samples
 * @param {number} now
 * @returns {import("../lib/dom.js").Sketch}
 */
export function confidencePlot(samples, now) {
  const y = (/** @type {number} */ confidence) => TOP + HEIGHT * (1 - confidence);
  const recent = samples.filter(({ at_ms }) => at_ms > now - HISTORY_MS);
  const line = recent.map(({ at_ms, confidence }, index) => {
    const x = LEFT + WIDTH * (1 - (now - at_ms) / HISTORY_MS);
    return `${index && at_ms - recent[index - 1].at_ms < GAP_MS ? "L" : "M"}${x.toFixed(1)} ${
      y(confidence).toFixed(1)
    }`;
  });
  const [right, bottom] = [LEFT + WIDTH, TOP + HEIGHT + 16];
  return h(
    "svg.plot",
    { viewBox: `0 0 ${right + 2} ${bottom + 4}`, role: "img", "aria-label": "Confidence in the last minute" },
    [0, 0.5, 1].map((level) => [
      h("path.grid", { d: `M${LEFT} ${y(level)}H${right}` }),
      h("text.end", { x: LEFT - 6, y: y(level) + 4 }, `${100 * level}%`),
    ]),
    h("text", { x: LEFT, y: bottom }, "A minute ago"),
    h("text.end", { x: right, y: bottom }, "Now"),
    line.length
      ? h("path.line", { d: line.join("") })
      : h("text.middle", { x: LEFT + WIDTH / 2, y: y(0.7) }, "Drawn while it follows a route"),
  );
}
