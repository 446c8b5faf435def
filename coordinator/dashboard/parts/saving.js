// Making a route of what a robot has been taught: a new one, or a stretch of one that exists.

import { call, hasCode } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { sleep } from "../lib/time.js";
import { byName } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { checkbox, select, suggesting } from "./forms.js";
import { picture } from "./layout.js";

/**
 * @typedef {import("../lib/protocol.js").Route} Route
 * @typedef {import("../lib/protocol.js").Robot} Robot
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {{place?: string, lift?: string}} End A route starts or ends at a place, or in the car of a lift.
 * @typedef {{from?: End, to?: End}} Ends
 */

/** For a robot to come to rest, and for its camera to show where. */
const SETTLING_MS = 700;

/**
 * Its answer is named after `which`, or for a lift after that with "_lift".
 * @param {Fleet} fleet
 * @param {Ends} ends They note the choice of a lift.
 * @param {"from" | "to"} which
 * @param {{usual?: End, required?: boolean, hint?: string}} options
 * @returns {import("../lib/dom.js").Sketch}
 */
export function endFields(fleet, ends, which, { usual = {}, required = true, hint }) {
  const [label, end] = [which === "from" ? "Start" : "Goal", ends[which] || usual];
  /** @type {[string, string][]} */
  const lifts = byName(fleet.lifts.values()).map(({ name }) => [name, `In the lift ${name}`]);
  const choose = (/** @type {string} */ lift) => (ends[which] = { ...end, lift });
  return h(
    "div.stack",
    {},
    lifts.length > 0 && select(`${label} is`, `${which}_lift`, [["", "At a place"], ...lifts], end.lift, choose),
    !end.lift && suggesting(label, which, fleet.site.value?.places || [], { value: end.place, required }, hint),
    end.lift && h("small", {}, "The robot stands in the middle of the car."),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Robot} robot
 * @param {Ends} ends
 * @param {(route: Route) => unknown} onSaved
 * @returns {void}
 */
export function askToSave(fleet, { name, loop_closed }, ends, onSaved) {
  const floors = (fleet.site.value?.floors || []).map((floor) => floor.name);
  /** @type {{seen: string, taught: string} | undefined} */
  let heldBack;
  ask({
    title: "Save the route",
    body: () => [
      h(
        "div.columns",
        {},
        endFields(fleet, ends, "from", {}),
        endFields(fleet, ends, "to", { required: !loop_closed }),
      ),
      loop_closed && h("small", {}, "Leave the goal empty to save a loop."),
      floors.length > 1 && h(
        "div",
        {},
        select("Floor", "floor", [["", "The robot's own"], ...floors]),
        h("small", {}, "Choose one if you took a lift by its buttons, or for a new goal at the other end of a ramp."),
      ),
      checkbox("Replace the route between them, if there is one", "replace"),
      heldBack && h(
        "div.pictures",
        {},
        picture("What it saw there", heldBack.seen),
        heldBack.taught && picture("How the place was taught", heldBack.taught),
      ),
      heldBack && checkbox("It is right: save it anyway", "insist"),
    ],
    action: "Save",
    submit: async ({ from = "", to = "", replace, insist, ...rest }) => {
      await sleep(SETTLING_MS);
      const label = { ...rest, from: from.trim(), to: to.trim(), replace: Boolean(replace), insist: Boolean(insist) };
      await call("Site/SaveRoute", { robot: name, label }).then(onSaved, async (error) => {
        const isHeldBack = hasCode(error, "failed_precondition") && error.message.includes("held back");
        heldBack = isHeldBack ? await call("Teaching/GetHeldBack") : undefined;
        throw error;
      });
    },
  });
}

/**
 * @param {Robot} robot
 * @param {Route[]} routes Those that it could be spliced into
 * @param {(route: Route) => unknown} onSaved
 * @returns {void}
 */
export function askToSplice({ name }, routes, onSaved) {
  ask({
    title: "Splice it into a route",
    body: () => [
      h("p", {}, "The recording must begin and end on the route, facing its way. It replaces what lies between."),
      select("Route", "route", routes.map((route) => route.name)),
    ],
    action: "Splice",
    submit: ({ route }) =>
      sleep(SETTLING_MS).then(() => call("Teaching/SpliceRoute", { robot: name, route })).then(onSaved),
  });
}
