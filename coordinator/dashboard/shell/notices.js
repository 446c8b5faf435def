// Short messages in a corner: what has just happened, and what went wrong.

import { explain } from "../lib/api.js";
import { h, redraw } from "../lib/dom.js";
import { capital, word } from "../lib/words.js";
import { iconButton } from "../parts/icons.js";

/** @typedef {{text: string, tone: "good" | "bad"}} Notice */

const SHOWN_MS = { good: 5000, bad: 15000 };
const MOST_SHOWN = 3;

/** @type {Notice[]} */
let notices = [];

/**
 * @param {Notice} notice
 * @returns {void}
 */
function dismiss(notice) {
  notices = notices.filter((other) => other !== notice);
  redraw();
}

/**
 * @param {string} text
 * @param {Notice["tone"]} [tone]
 * @returns {void}
 */
export function tell(text, tone = "good") {
  const notice = { text, tone };
  notices = [...notices.filter((other) => other.text !== text), notice].slice(-MOST_SHOWN);
  setTimeout(() => dismiss(notice), SHOWN_MS[tone]);
  redraw();
}

/**
 * Waits for something that the user has asked for, and says why if it fails.
 * @param {Promise<unknown>} work
 * @returns {Promise<void>}
 */
export function attempt(work) {
  return work.then(redraw, (error) => tell(explain(error), "bad"));
}

/**
 * @param {import("../lib/protocol.js").FleetEvent} event
 * @returns {void}
 */
export function tellOf({ mission, alert }) {
  // The alarm has its banner, and a failed mission its own event.
  if (alert && !["alarm", "failed"].includes(word(alert.kind))) {
    tell(alert.robot ? `${alert.robot}: ${alert.message}` : capital(alert.message), "bad");
  }
  if (!mission) return;
  const name = mission.name || `Mission ${mission.mission_id}`;
  if (mission.place) tell(`${mission.robot} has arrived at ${mission.place}`);
  if (word(mission.change) === "failed") tell(`${name} failed: ${mission.failure}`, "bad");
}

/** @returns {import("../lib/dom.js").Sketch} */
export function noticesView() {
  return h(
    "div.notices",
    { role: "log" },
    notices.map((notice) =>
      h(
        `div.notice.${notice.tone}`,
        { key: notice.text },
        h("span", {}, notice.text),
        iconButton("close", "Dismiss", () => dismiss(notice)),
      )
    ),
  );
}
