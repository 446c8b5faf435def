// What is in sight on every page: whether the picture is live, the alarm's button and the stop buttons.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { count } from "../lib/words.js";
import { startAlarm } from "../parts/alarm.js";
import { icon } from "../parts/icons.js";
import { stop } from "../parts/robot.js";
import { NO_EMERGENCY_STOP } from "../parts/vehicles.js";
import { attempt, tell } from "./notices.js";

/** @typedef {import("./fleet.js").Fleet} Fleet */

const LINKS = { connecting: "Connecting", live: "Live", away: "Reconnecting" };

/**
 * @param {Fleet} fleet
 * @returns {Promise<void>}
 */
async function stopAll(fleet) {
  const { stopped, unreached } = await call("Robots/StopAllRobots");
  const away = `could not reach ${unreached.join(", ")}. Each is held when it returns.`;
  const warning = fleet.robotsByName().some(({ vehicle }) => vehicle) ? ` ${NO_EMERGENCY_STOP}` : "";
  if (unreached.length) tell(`Stopped ${stopped.length}, but ${away}${warning}`, "bad");
  else tell(`Stopped ${count(stopped.length, "robot")}.${warning}`);
}

/**
 * @param {Fleet} fleet
 * @param {string | undefined} robot
 * @returns {import("../lib/dom.js").Sketch}
 */
function stopOne(fleet, robot) {
  if (robot) return h("button.stop", { onclick: () => stop(robot) }, h("span.clipped", {}, `Stop ${robot}`));
  const onclick = (/** @type {{currentTarget: Element}} */ event) =>
    event.currentTarget.closest("details")?.removeAttribute("open");
  return h(
    "details.menu",
    {},
    h("summary.button.stop", {}, "Stop one"),
    h(
      "div.card",
      { onclick },
      fleet.robotsByName().map(({ name }) =>
        h("button.quiet", { key: name, onclick: () => stop(name) }, `Stop ${name}`)
      ),
    ),
  );
}

/**
 * @param {Fleet} fleet
 * @param {string | undefined} robot The one that the page is about
 * @returns {import("../lib/dom.js").Sketch}
 */
export function topBar(fleet, robot) {
  const site = fleet.site.value;
  return h(
    "header.top",
    {},
    h(
      "a.brand",
      { href: "#/", "aria-label": "Cicerone" },
      h("img", { src: "/icon.svg", alt: "" }),
      h("span", {}, "Cicerone"),
    ),
    h("span.site-name.clipped", {}, site && `Site ${site.name}`),
    h(`span.link.clipped.${fleet.link}`, { role: "status" }, LINKS[fleet.link]),
    fleet.mayOperate &&
      h(
        "div.row.stops",
        {},
        site && h(
          "button.stop.fire",
          { "aria-label": "Fire alarm", onclick: () => startAlarm(site) },
          icon("alarm"),
          h("span", {}, "Fire alarm"),
        ),
        fleet.robots.size > 0 && stopOne(fleet, robot),
        h("button.danger", { onclick: () => attempt(stopAll(fleet)) }, icon("stop"), "Stop all"),
      ),
  );
}
