// The fire alarm: its banner, and starting and clearing it.

import { call } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { ask } from "../shell/dialog.js";
import { FloorChoice } from "./floors.js";
import { icon } from "./icons.js";
import { button } from "./layout.js";

/** @typedef {import("../shell/fleet.js").Fleet} Fleet */

/**
 * @param {string[]} floors
 * @returns {string}
 */
const describeFloors = (floors) => floors.join(", ") || "the whole site";

/**
 * @param {import("../shell/fleet.js").Site} site
 * @returns {void}
 */
export function startAlarm(site) {
  const where = new FloorChoice(site.floors.map(({ name }) => name));
  ask({
    title: "Start the fire alarm?",
    body: () => [
      h("p", {}, "Robots break off, leave doors, lifts and ways out, and go to a refuge until a person clears it."),
      h("p.warning", {}, "This alerts the robots only. It sounds no bell, and calls no fire service."),
      where.view("The whole site"),
    ],
    action: "Start the alarm",
    isDrastic: true,
    submit: async (answers) => call("Building/StartAlarm", { floors: where.read(answers) }),
  });
}

/**
 * @param {Fleet} fleet
 * @returns {void}
 */
function clearAlarm(fleet) {
  const floors = (fleet.site.value?.floors || []).map(({ name }) => name);
  const where = new FloorChoice(floors.filter((floor) => fleet.hasAlarm(floor)));
  ask({
    title: "Clear the fire alarm?",
    body: () => [h("p", {}, "Robots take up their work again at once."), where.view("Everywhere")],
    action: "Clear",
    submit: async (answers) => call("Building/ClearAlarm", { floors: where.read(answers) }),
  });
}

/**
 * @param {Fleet} fleet
 * @returns {import("../lib/dom.js").Piece}
 */
export function alarmBanner(fleet) {
  const alarm = fleet.latest?.alarm;
  return alarm && h(
    "div.banner.alarm.heading",
    { role: "alert" },
    icon("alarm"),
    h(
      "p",
      {},
      h("strong", {}, `Fire alarm on ${describeFloors(alarm.floors)}.`),
      ` ${alarm.by} started it on ${moment(alarm.at_ms)}.`,
      h("span.effect", {}, " Robots there go to a refuge, and no lift is called."),
    ),
    fleet.mayOperate && button("Clear the alarm", () => clearAlarm(fleet)),
  );
}
