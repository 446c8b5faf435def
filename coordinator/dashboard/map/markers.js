// What all things on the map share: a size that does not change with the zoom, a label, and being pressed.

import { h } from "../lib/dom.js";

/**
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {import("./chart.js").Point} Point
 */

const LONGEST_LABEL = 22;
/** Roughly what a label takes up, and how near its middle may come to a marker's. */
const [LETTER_PX, LINE_PX, MARKER_PX] = [7.5, 15, 12];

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
   * @param {Point[]} [markers] It covers none of these either.
   * @returns {Sketch | undefined}
   */
  place(name, at, offsetsPx, markers = []) {
    const [text, x] = [shortened(name), at.x / this.unit];
    const half = (LETTER_PX * text.length) / 2;
    const offset = offsetsPx.find((offset) => {
      const y = at.y / this.unit + offset;
      const misses = (/** @type {Point} */ point) =>
        Math.abs(point.x / this.unit - x) > half || Math.abs(point.y / this.unit - y + LINE_PX / 3) > MARKER_PX;
      return markers.every(misses) &&
        this.taken.every((other) => Math.abs(other.x - x) > other.half + half || Math.abs(other.y - y) > LINE_PX);
    });
    if (offset === undefined) return undefined;
    this.taken.push({ x, y: at.y / this.unit + offset, half });
    return h("text", { y: offset }, text);
  }
}

/**
 * @param {string} label
 * @param {() => unknown} press
 * @returns {import("../lib/dom.js").Props}
 */
export const asButton = (label, press) => ({
  role: "button",
  tabindex: 0,
  "aria-label": label,
  onclick: (/** @type {MouseEvent} */ event) => (event.stopPropagation(), press()),
  onkeydown: (/** @type {KeyboardEvent} */ event) =>
    ["Enter", " "].includes(event.key) && (event.preventDefault(), press()),
});
