// A robot in a few words, and the orders that any page may give it.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { describeStep, percent, presentStep, word } from "../lib/words.js";
import { attempt } from "../shell/notices.js";
import { bodyOf, isCompanion, whereabouts } from "./companion.js";
import { button } from "./layout.js";

/**
 * @typedef {import("../lib/protocol.js").Robot} Robot
 * @typedef {import("../lib/dom.js").Piece} Piece
 */

const LOW_BATTERY = 0.2;

/**
 * @param {string} robot
 * @param {object} given
 * @returns {Promise<import("../lib/protocol.js").OrderAnswer>}
 */
export const order = (robot, given) => call("Robots/OrderRobot", { robot, order: given });

/**
 * @param {string} robot
 * @returns {Promise<unknown>}
 */
export const stop = (robot) => attempt(order(robot, { stop: {} }));

/**
 * @param {string} page
 * @param {string} subject
 * @returns {string}
 */
export const address = (page, subject) => `#/${page}/${encodeURIComponent(subject)}`;

/**
 * @param {Robot} robot
 * @returns {boolean}
 */
export const isOnline = (robot) => word(robot.state) !== "offline";

/**
 * Whether it is sure where it is on the site's laser map.
 * @param {Robot} robot
 * @returns {boolean}
 */
export const isOnMap = ({ on_map }) => on_map !== undefined && word(on_map.state) === "tracking";

/**
 * Stop, or Release for a robot that is stopped.
 * @param {Robot} robot
 * @returns {Piece}
 */
export function stopOrRelease(robot) {
  if (word(robot.state) === "stopped") return button("Release", () => attempt(order(robot.name, { release: {} })));
  return isOnline(robot) && bodyOf(robot) !== "person" && button("Stop", () => stop(robot.name), "stop");
}

/**
 * @param {Robot} robot
 * @returns {Piece}
 */
export function battery({ battery: level }) {
  return level !== undefined &&
    h(
      "span.battery",
      { class: level < LOW_BATTERY && "low", title: "Battery" },
      h(
        "svg",
        { viewBox: "0 0 24 12", "aria-hidden": "true" },
        h("path", { d: "M1 1h19v10H1zM22.5 4v4" }),
        h("rect", { x: 3, y: 3, height: 6, width: 15 * level }),
      ),
      percent(level),
    );
}

/**
 * What it is doing, or what it waits for.
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {Robot} robot
 * @returns {string}
 */
export function doing(fleet, robot) {
  const mission = fleet.missionOf(robot);
  const elsewhere = robot.position ? "On a route" : isOnMap(robot) ? "Off the routes" : "Not sure where it is";
  const where = (isCompanion(robot) ? whereabouts(robot) : robot.place ? `At ${robot.place}` : elsewhere) +
    (robot.loaded ? ", loaded" : "") +
    (robot.mapping ? ", mapping" : "") + (robot.surveying ? ", surveying the lights" : "");
  const how = robot.behaviour ? ` (${robot.behaviour})` : "";
  if (!isOnline(robot)) return `Not connected.${isCompanion(robot) ? "" : " The space where it was stays reserved."}`;
  if (word(robot.state) === "stopped") return "Held by the emergency stop";
  if (robot.waiting_for) return `Waiting for ${robot.waiting_for}`;
  if (mission && word(mission.state) === "running") return describeStep(presentStep(mission)) + how;
  if (robot.controlled_by) return `${where}, controlled by ${robot.controlled_by}`;
  return robot.drained ? `${where}, out of service` : where + how;
}
