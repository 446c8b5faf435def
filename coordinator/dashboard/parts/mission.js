// A mission that has not ended, with what can be done about it.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { describeStep, moment, presentStep, title, word } from "../lib/words.js";
import { attempt } from "../shell/notices.js";
import { button, chip } from "./layout.js";

/** @typedef {import("../lib/protocol.js").Mission} Mission */

/**
 * @param {Mission} mission
 * @returns {string}
 */
function standing(mission) {
  const { request, steps_done, waiting_for } = mission;
  if (word(mission.state) === "queued" && request.start_ms) return `Starts ${moment(request.start_ms)}`;
  if (waiting_for) return `Waiting for ${waiting_for}`;
  const total = request.steps.length;
  return total > 1 && steps_done < total
    ? `Step ${steps_done + 1} of ${total}: ${describeStep(request.steps[steps_done])}`
    : "";
}

/**
 * @param {Mission} mission
 * @param {boolean} mayOperate
 * @returns {import("../lib/dom.js").Sketch}
 */
export function openMission(mission, mayOperate) {
  const { id, robot, by, progress } = mission;
  const act = (/** @type {string} */ verb, more = {}) => () =>
    attempt(call(`Missions/${verb}Mission`, { id, ...more }));
  const { confirm, signal } = presentStep(mission);
  return h(
    "li.item",
    { key: id },
    h("div.heading", {}, h("strong", {}, title(mission.request)), chip(mission.state)),
    h("small", {}, [`No. ${id}`, robot, by && `from ${by}`].filter(Boolean).join(" · ")),
    progress !== undefined && h("progress", { value: progress, "aria-label": "Progress" }),
    h(
      "div.heading",
      {},
      h("span.muted", {}, standing(mission)),
      mayOperate &&
        h(
          "div.row",
          {},
          confirm && button("Confirm", act("Confirm", { step: mission.steps_done }), "primary"),
          signal && button("Send the signal", () => attempt(call("Missions/SendSignal", { name: signal.name }))),
          word(mission.state) === "paused" ? button("Resume", act("Resume")) : button("Pause", act("Pause")),
          button("Cancel", act("Cancel")),
        ),
    ),
  );
}
