// The part of a chart that is in sight, and moving it by dragging, pinching and scrolling.

import { h, redraw } from "../lib/dom.js";
import { iconButton } from "../parts/icons.js";

/**
 * @typedef {import("./chart.js").Box} Box
 * @typedef {import("./chart.js").Point} Point
 */

/** Room for the names of places at the edge. */
const MARGIN_PX = 36;
const MAX_ZOOM = 40;
/** A press that moves less than this is a click. */
const DRAG_PX = 5;

export class Viewport {
  /** @param {number} [marginPx] */
  constructor(marginPx = MARGIN_PX) {
    this.marginPx = marginPx;
    this.size = { width: 800, height: 500 };
    this.zoom = 1;
    /** From the chart's middle to the screen's. */
    this.shift = { x: 0, y: 0 };
    /** How much of the chart one pixel of the screen covers. */
    this.unit = 1;
    /** @type {Map<number, Point>} */
    this.pointers = new Map();
    this.draggedPx = 0;
    this.floor = "";
  }

  /**
   * @param {Box} box The whole chart
   * @param {(unit: number) => import("../lib/dom.js").Content} draw
   * @param {(point: Point) => void} [onPoint] Gets the spot of each click.
   * @returns {import("../lib/dom.js").Sketch[]}
   */
  view(box, draw, onPoint) {
    const { width, height } = this.size;
    const fitting = Math.max(
      box.width / Math.max(1, width - 2 * this.marginPx),
      box.height / Math.max(1, height - 2 * this.marginPx),
    );
    const unit = (this.unit = (fitting || 1) / this.zoom);
    const left = box.x + box.width / 2 + this.shift.x - (unit * width) / 2;
    const top = box.y + box.height / 2 + this.shift.y - (unit * height) / 2;
    const lift = (/** @type {PointerEvent} */ event) => this.pointers.delete(event.pointerId);
    const svg = h("svg.canvas", {
      viewBox: `${left} ${top} ${unit * width} ${unit * height}`,
      role: "group",
      "aria-label": "Site map",
      onmount: (node) => this.measure(node),
      onpointerdown: (event) => this.press(event),
      onpointermove: (event) => this.move(event),
      onpointerup: lift,
      onpointerleave: lift,
      onpointercancel: lift,
      onwheel: (event) => this.scroll(event),
      onclick: (event) => {
        const corner = event.currentTarget.getBoundingClientRect();
        if (onPoint) {
          onPoint({ x: left + unit * (event.clientX - corner.x), y: top + unit * (event.clientY - corner.y) });
        }
      },
    }, draw(unit));
    return [
      svg,
      h(
        "div.tools",
        {},
        iconButton("plus", "Zoom in", () => this.magnify(1.5)),
        iconButton("minus", "Zoom out", () => this.magnify(1 / 1.5)),
        iconButton("fit", "Show it all", () => this.fit()),
      ),
    ];
  }

  /** @returns {void} */
  fit() {
    [this.zoom, this.shift] = [1, { x: 0, y: 0 }];
  }

  /**
   * Zooms out when another floor takes the place of the last.
   * @param {string} floor
   * @returns {void}
   */
  turnTo(floor) {
    if (floor !== this.floor) this.fit();
    this.floor = floor;
  }

  /**
   * @private
   * @param {Element} node
   * @returns {void}
   */
  measure(node) {
    node.addEventListener("click", (event) =>
      event instanceof MouseEvent && event.detail > 0 &&
      this.draggedPx > DRAG_PX && (event.stopPropagation(), event.preventDefault()), true);
    new ResizeObserver(() => {
      this.size = node.getBoundingClientRect();
      redraw();
    }).observe(node.parentElement || node);
  }

  /**
   * @private
   * @param {number} factor
   * @param {Point} [about] What stays put, in pixels from the middle
   */
  magnify(factor, about = { x: 0, y: 0 }) {
    const zoom = Math.min(MAX_ZOOM, Math.max(1, this.zoom * factor));
    const lost = this.unit * (1 - this.zoom / zoom);
    this.shift = { x: this.shift.x + about.x * lost, y: this.shift.y + about.y * lost };
    [this.zoom, this.unit] = [zoom, this.unit - lost];
  }

  /**
   * @private
   * @param {WheelEvent & {currentTarget: Element}} event
   * @returns {void}
   */
  scroll(event) {
    event.preventDefault();
    const { x, y, width, height } = event.currentTarget.getBoundingClientRect();
    this.magnify(Math.exp(-event.deltaY / 500), {
      x: event.clientX - x - width / 2,
      y: event.clientY - y - height / 2,
    });
  }

  /**
   * @private
   * @param {PointerEvent} event
   * @returns {void}
   */
  press({ pointerId, clientX: x, clientY: y }) {
    this.pointers.set(pointerId, { x, y });
    this.draggedPx = 0;
  }

  /**
   * @private
   * @param {PointerEvent} event
   * @returns {void}
   */
  move({ pointerId, clientX: x, clientY: y }) {
    const before = this.pointers.get(pointerId);
    if (!before) return;
    const other = [...this.pointers.values()].find((pointer) => pointer !== before);
    if (other) {
      this.magnify(Math.hypot(x - other.x, y - other.y) / (Math.hypot(before.x - other.x, before.y - other.y) || 1));
    }
    const pull = this.unit / this.pointers.size;
    this.shift = { x: this.shift.x - pull * (x - before.x), y: this.shift.y - pull * (y - before.y) };
    this.draggedPx += Math.hypot(x - before.x, y - before.y);
    this.pointers.set(pointerId, { x, y });
  }
}
