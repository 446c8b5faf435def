// A chart of stacked bars, one for each slice of a report.

import { h } from "../lib/dom.js";

/** @typedef {{name: string, tone: string, values: number[]}} Series */

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [480, 170, 44, 8, 22];
const MOST_LABELS = 7;

/**
 * A round number that is at least a value, and whose half is round too.
 * @param {number} value
 * @returns {number}
 */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 2)));
  return power * ([1, 2, 4, 6, 8].find((factor) => factor * power >= Math.max(value, 2)) || 10);
}

/**
 * @param {string[]} labels
 * @param {Series[]} series
 * @param {string} unit
 * @returns {import("../lib/dom.js").Piece[]}
 */
export function bars(labels, series, unit) {
  const below = (/** @type {number} */ count, /** @type {number} */ index) =>
    series.slice(0, count).reduce((sum, { values }) => sum + values[index], 0);
  const most = roundUp(Math.max(...labels.map((_, index) => below(series.length, index))));
  const y = (/** @type {number} */ value) => HEIGHT - BOTTOM - (value / most) * (HEIGHT - BOTTOM - TOP);
  const [pitch, every] = [(WIDTH - LEFT) / labels.length, Math.ceil(labels.length / MOST_LABELS)];
  const middle = (/** @type {number} */ index) => LEFT + (index + 0.5) * pitch;
  const width = Math.min(0.7 * pitch, 48);
  const chart = h(
    "svg.plot",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": series.map(({ name }) => name).join(", ") },
    [0, most / 2, most].map((value) => [
      h("path.grid", { d: `M${LEFT} ${y(value)}H${WIDTH}` }),
      h("text.end", { x: LEFT - 6, y: y(value) + 4 }, `${value}${unit}`),
    ]),
    labels.map((label, index) => index % every === 0 && h("text.middle", { x: middle(index), y: HEIGHT - 6 }, label)),
    series.map(({ name, tone, values }, layer) =>
      values.map((value, index) =>
        value > 0 && h(
          `rect.bar.${tone}`,
          { x: middle(index) - width / 2, width, y: y(below(layer + 1, index)), height: y(0) - y(value) },
          h("title", {}, `${labels[index]}, ${name.toLowerCase()}: ${Number(value.toFixed(1))}${unit}`),
        )
      )
    ),
  );
  const legend = h("div.row", {}, series.map(({ name, tone }) => h(`span.swatch.${tone}`, {}, name)));
  return [chart, series.length > 1 && legend];
}
