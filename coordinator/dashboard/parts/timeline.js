// What a mission has spent its time on: a bar, and the same as a table.

import { timeOfDay } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { capital, describeStep, duration, word } from "../lib/words.js";
import { table } from "./layout.js";

/**
 * @typedef {import("../lib/protocol.js").Mission} Mission
 * @typedef {import("../lib/protocol.js").Phase} Phase
 */

/**
 * @param {Phase} phase
 * @returns {number}
 */
const seconds = ({ from_ms, to_ms }) => (to_ms - from_ms) / 1000;

/**
 * @param {Phase} phase
 * @returns {string}
 */
function describe({ doing, reason }) {
  const what = word(doing);
  if (!reason) return what === "confirming" ? "Waiting for someone to confirm" : capital(what);
  if (what === "driving") return `Driving ${reason}`;
  return what === "queued" ? `Queued, waiting for ${reason}` : `Waiting for ${reason}`;
}

/**
 * What has held a mission up for longest, in a sentence.
 * @param {Mission} mission
 * @returns {string}
 */
export function chiefDelay({ timeline }) {
  /** @type {Map<string, number>} */
  const delays = new Map();
  for (const phase of timeline.filter(({ doing }) => !["driving", "working"].includes(word(doing)))) {
    delays.set(describe(phase), (delays.get(describe(phase)) || 0) + seconds(phase));
  }
  const [[what, lost] = ["", 0]] = [...delays].sort((a, b) => b[1] - a[1]);
  return lost < 1 ? "Nothing held it up." : `It spent ${duration(lost)} ${what[0].toLowerCase()}${what.slice(1)}.`;
}

/**
 * @param {Mission} mission
 * @returns {import("../lib/dom.js").Sketch[]}
 */
export function timelineView({ timeline, request }) {
  const starts = timeline.map(({ from_ms }) => from_ms - timeline[0].from_ms);
  const whole = Math.max(1, timeline[timeline.length - 1].to_ms - timeline[0].from_ms);
  const bar = h(
    "svg.timeline",
    { viewBox: `0 0 ${whole} 1`, preserveAspectRatio: "none", "aria-hidden": "true" },
    timeline.map((phase, index) =>
      h(
        `rect.phase-${word(phase.doing)}`,
        { x: starts[index], width: phase.to_ms - phase.from_ms, height: 1 },
        h("title", {}, describe(phase)),
      )
    ),
  );
  const rows = timeline.map((phase, key) => {
    const step = request.steps[phase.step];
    const doing = h(`span.swatch.phase-${word(phase.doing)}`, {}, describe(phase));
    return { key, cells: [doing, duration(seconds(phase)), timeOfDay(phase.from_ms), step && describeStep(step)] };
  });
  return [bar, table(["Doing", "For", "From", "Step"], rows)];
}
