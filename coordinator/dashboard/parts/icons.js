// Line drawings on a 24 × 24 grid.

import { h } from "../lib/dom.js";

/** @type {Record<string, string>} */
const PATHS = {
  fleet: "M3 6l6-2 6 2 6-2v14l-6 2-6-2-6 2zM9 4v14M15 6v14",
  missions: "M4 6l1.5 1.5L8 5M4 12l1.5 1.5L8 11M4 18h3M12 6h8M12 12h8M12 18h8",
  alerts: "M5 17h14l-2-3v-4a5 5 0 0 0-10 0v4zM10 20h4",
  reports: "M4 20h16M7 16v-5M12 16V5M17 16V8",
  teach: "M7 19h9a3.5 3.5 0 0 0 0-7H8a3.5 3.5 0 0 1 0-7h11M16 2l3 3-3 3M4 19h.01",
  site: "M4 21V4h10v17M14 10h6v11M2 21h20M8 8h2M8 12h2M8 16h2",
  building: "M6 21V3h12v18M3 21h18M14.5 12h.01",
  alarm: "M12 3c1 4 6 6 6 12a6 6 0 0 1-12 0c0-2 1-3.5 2-4.5 0 2 1 3 2 3 0-4 0-7 2-10.5z",
  access: "M12 12a4 4 0 1 0 0-8 4 4 0 0 0 0 8zM4 21a8 6 0 0 1 16 0",
  stop: "M8.5 3h7L21 8.5v7L15.5 21h-7L3 15.5v-7zM8 12h8",
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  forward: "M12 20V4M6 10l6-6 6 6",
  back: "M12 4v16M6 14l6 6 6-6",
  left: "M19 19v-4a5 5 0 0 0-5-5H4M9 5l-5 5 5 5",
  right: "M5 19v-4a5 5 0 0 1 5-5h10M15 5l5 5-5 5",
};

/**
 * @param {string} name
 * @returns {import("../lib/dom.js").Sketch}
 */
export const icon = (name) =>
  h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, h("path", { d: PATHS[name] }));

/**
 * @param {string} name
 * @param {string} label
 * @param {() => unknown} onclick
 * @returns {import("../lib/dom.js").Sketch}
 */
export function iconButton(name, label, onclick) {
  return h("button.quiet.square", { type: "button", "aria-label": label, title: label, onclick }, icon(name));
}
