// The three ways to drive by hand: steering, set steps, and keeping a direction.

import { explain } from "../lib/api.js";
import { h, redraw } from "../lib/dom.js";
import { sleep } from "../lib/time.js";
import { isAsking } from "../shell/dialog.js";
import { attempt, tell } from "../shell/notices.js";
import { segments, select } from "./forms.js";
import { icon } from "./icons.js";
import { order } from "./robot.js";

/** @typedef {"forward" | "left" | "right" | "back"} Direction */

/** @type {Record<string, Direction | undefined>} */
const KEYS = {
  KeyW: "forward",
  KeyA: "left",
  KeyS: "back",
  KeyD: "right",
  ArrowUp: "forward",
  ArrowLeft: "left",
  ArrowDown: "back",
  ArrowRight: "right",
};
const LABELS = { forward: "Forward", left: "Left", right: "Right", back: "Back" };
const BEARINGS_RAD = { forward: 0, left: Math.PI / 2, right: -Math.PI / 2, back: Math.PI };
/** @type {Record<string, string>} */
const MODES = {
  Steer: "Hold an arrow, here or on the keyboard. The robot stops when you let go.",
  Step: "Each press makes one move, if there is room for it.",
  "Keep going": "The robot keeps that direction for 30 s, and steers round what is in the way.",
};
/** A robot obeys one order to drive for 0.3 s. */
const ORDER_PERIOD_MS = 40;

/**
 * @param {Set<Direction>} held
 * @returns {{speed: number, turn: number}} In m/s and rad/s.
 */
function velocity(held) {
  const turn = 0.5 * (Number(held.has("left")) - Number(held.has("right")));
  return { speed: held.has("forward") ? (turn ? 0.35 : 0.5) : held.has("back") ? -0.2 : 0, turn };
}

export class Driving {
  /**
   * @param {import("./control.js").Control} control
   * @param {AbortSignal} signal Ends the listening to keys.
   */
  constructor(control, signal) {
    this.control = control;
    this.mode = "Steer";
    this.stride = { metres: "0.5", degrees: "15" };
    /** @type {Set<Direction>} */
    this.held = new Set();
    this.isSteering = false;
    addEventListener("keydown", (event) => this.onKeyDown(event), { signal });
    addEventListener("keyup", (event) => this.letGo(KEYS[event.code]), { signal });
    // No key is heard to come up once the window has lost the focus.
    addEventListener("blur", () => this.held.clear(), { signal });
    signal.addEventListener("abort", () => this.held.clear());
  }

  /** @returns {import("../lib/dom.js").Sketch} */
  view() {
    const directions = /** @type {Direction[]} */ (Object.keys(LABELS));
    return h(
      "div.stack",
      {},
      segments(Object.keys(MODES), this.mode, (mode) => (this.mode = mode)),
      h(
        "div.pad",
        {},
        directions.map((direction) => this.arrow(direction)),
        h("button.halt", { type: "button", onclick: () => this.halt() }, "Halt"),
      ),
      this.mode === "Step" &&
        h(
          "div.columns",
          {},
          select(
            "Metres",
            "metres",
            ["0.1", "0.25", "0.5", "1", "2"],
            this.stride.metres,
            (m) => (this.stride.metres = m),
          ),
          select(
            "Degrees",
            "degrees",
            ["5", "15", "45", "90", "180"],
            this.stride.degrees,
            (d) => (this.stride.degrees = d),
          ),
        ),
      h("p.muted", {}, MODES[this.mode]),
    );
  }

  /**
   * @private
   * @param {Direction} direction
   * @returns {import("../lib/dom.js").Sketch}
   */
  arrow(direction) {
    const letGo = () => this.letGo(direction);
    return h(`button.${direction}`, {
      type: "button",
      class: this.held.has(direction) && "held",
      "aria-label": LABELS[direction],
      onpointerdown: () => this.mode === "Steer" && this.press(direction),
      onclick: () => this.mode !== "Steer" && this.press(direction),
      onpointerup: letGo,
      onpointerleave: letGo,
      onpointercancel: letGo,
      oncontextmenu: (event) => event.preventDefault(),
    }, icon(direction));
  }

  /**
   * @private
   * @param {KeyboardEvent} event
   * @returns {void}
   */
  onKeyDown(event) {
    const isTyping = event.target instanceof Element && event.target.matches("input, select, textarea");
    if (!this.control.isHeld || isTyping || isAsking() || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") this.halt();
    const direction = KEYS[event.code];
    if (!direction) return;
    event.preventDefault();
    if (!event.repeat) this.press(direction);
  }

  /**
   * @private
   * @param {Direction} direction
   * @returns {void}
   */
  press(direction) {
    const { robot } = this.control;
    if (this.mode === "Steer") {
      this.held.add(direction);
      if (!this.isSteering) this.steer();
    } else if (this.mode === "Step") {
      const sign = ["forward", "left"].includes(direction) ? 1 : -1;
      const step = ["forward", "back"].includes(direction)
        ? { forward_m: sign * Number(this.stride.metres) }
        : { turn_rad: (sign * Number(this.stride.degrees) * Math.PI) / 180 };
      attempt(order(robot, { step }));
    } else {
      attempt(order(robot, { hold_direction_rad: BEARINGS_RAD[direction] }));
    }
    redraw();
  }

  /**
   * @private
   * @param {Direction | undefined} direction
   * @returns {void}
   */
  letGo(direction) {
    if (direction && this.held.delete(direction)) redraw();
  }

  /**
   * @private
   * @returns {void}
   */
  halt() {
    this.held.clear();
    attempt(order(this.control.robot, { drive: {} }));
  }

  /**
   * Sends one order at a time, so that none can overtake the stop at the end.
   * @private
   * @returns {Promise<void>}
   */
  async steer() {
    this.isSteering = true;
    try {
      let wasMoving = true;
      while (wasMoving || this.held.size) {
        wasMoving = this.held.size > 0;
        await Promise.all([order(this.control.robot, { drive: velocity(this.held) }), sleep(ORDER_PERIOD_MS)]);
      }
    } catch (error) {
      this.held.clear();
      tell(explain(error), "bad");
    }
    this.isSteering = false;
  }
}
