// Using the screen with one switch, or with the arrow keys.
//
// While scanning, the focus moves from button to button by itself, and the switch presses the one that
// has it. A switch is anything that sends Space, Enter or a mouse click.

import { redraw } from "../lib/dom.js";

const SETTING = "cicerone.visitor.scanning";
const USUAL_DWELL_S = 1.5;
/** A second press this soon is a tremor. */
const DEBOUNCE_MS = 400;
/** @type {Record<string, number | undefined>} */
const ARROWS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

/**
 * @param {number} by
 * @returns {void}
 */
function moveFocus(by) {
  const buttons = [...document.querySelectorAll("button")];
  const at = buttons.findIndex((button) => button === document.activeElement);
  const next = buttons[at < 0 ? 0 : (at + by + buttons.length) % buttons.length];
  if (next) next.focus();
}

export class Scanner {
  constructor() {
    const asked = Number(new URLSearchParams(location.search).get("scan"));
    this.dwellMs = 1000 * (asked > 0 ? asked : USUAL_DWELL_S);
    this.isOn = asked > 0 || localStorage.getItem(SETTING) === "on";
    this.timer = 0;
    this.pressedMs = -Infinity;
    addEventListener("keydown", (event) => this.onKey(event));
    addEventListener("click", (event) => this.onClick(event), true);
    addEventListener("mousedown", (event) => this.isOn && event.preventDefault());
  }

  /** @returns {void} */
  toggle() {
    this.isOn = !this.isOn;
    localStorage.setItem(SETTING, this.isOn ? "on" : "off");
    this.restart();
    redraw();
  }

  /**
   * Begins again at the first button, which gets twice the time.
   * @returns {void}
   */
  restart() {
    clearTimeout(this.timer);
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
    if (this.isOn) this.advance(2 * this.dwellMs);
  }

  /**
   * @private
   * @param {number} dwellMs
   * @returns {void}
   */
  advance(dwellMs) {
    moveFocus(1);
    this.timer = setTimeout(() => this.advance(this.dwellMs), dwellMs);
  }

  /**
   * With nothing in focus, the switch turns scanning on.
   * @private
   * @param {KeyboardEvent} event
   * @returns {void}
   */
  onKey(event) {
    const by = ARROWS[event.key];
    const isSwitch = [" ", "Enter"].includes(event.key) && (this.isOn || document.activeElement === document.body);
    if (by || isSwitch) event.preventDefault();
    if (by) moveFocus(by);
    else if (isSwitch && !event.repeat && this.isOn) this.press(event.timeStamp);
    else if (isSwitch && !event.repeat) this.toggle();
  }

  /**
   * A finger still presses what it touches.
   * @private
   * @param {MouseEvent} event
   * @returns {void}
   */
  onClick(event) {
    if (!this.isOn || !(event instanceof PointerEvent) || event.pointerType !== "mouse") return;
    event.stopPropagation();
    this.press(event.timeStamp);
  }

  /**
   * @private
   * @param {number} nowMs
   * @returns {void}
   */
  press(nowMs) {
    if (nowMs - this.pressedMs < DEBOUNCE_MS) return;
    this.pressedMs = nowMs;
    if (document.activeElement instanceof HTMLButtonElement) document.activeElement.click();
  }
}
