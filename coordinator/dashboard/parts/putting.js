// Telling the coordinator where a robot stands, and that it carries nothing.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { tell } from "../shell/notices.js";
import { askWhere, isCompanion } from "./companion.js";
import { select } from "./forms.js";
import { button } from "./layout.js";

/** @typedef {import("../lib/protocol.js").Robot} Robot */

/**
 * @param {Robot} robot As it has just been put.
 * @returns {Promise<void>}
 */
async function warnOfOthers({ name, place }) {
  if (!place) return;
  const { robots } = await call("Robots/ListRobots");
  const advice = "Put whichever is elsewhere at its true place, or robots may wait for each other.";
  for (const other of robots.filter((it) => it.place === place && it.name !== name)) {
    tell(`${other.name} stands at ${place} too. ${advice}`, "bad");
  }
}

/**
 * @param {Robot} found
 * @param {import("../shell/fleet.js").Site} site
 * @returns {void}
 */
function put({ name: robot, place, floor: known }, { places, floors }) {
  let floor = known || floors[0].name;
  /** @type {import("../parts/forms.js").Option[]} */
  const anywhere = floors.length > 1 ? [["", "Somewhere on this floor"]] : [];
  const here = () => places.filter((it) => it.floor === floor).map(({ name }) => name);
  ask({
    title: `Where is ${robot}?`,
    body: () => [
      h("p", {}, "At a place, it must stand within half a metre, facing any way. It checks by sight before it drives."),
      floors.length > 1 && select("Floor", "floor", floors.map(({ name }) => name), floor, (it) => (floor = it)),
      select("Place", "place", [...anywhere, ...here()], place),
    ],
    action: "It is there",
    submit: (answers) =>
      call("Robots/PutRobot", answers.place ? { robot, place: answers.place } : { robot, floor }).then(warnOfOthers),
  });
}

/**
 * @param {Robot} robot
 * @param {import("../shell/fleet.js").Site} site
 * @returns {import("../lib/dom.js").Sketch}
 */
export const putButton = (robot, site) =>
  button("Say where it is", () => (isCompanion(robot) ? askWhere : put)(robot, site));

/**
 * @param {string} robot
 * @returns {import("../lib/dom.js").Sketch}
 */
export function unloadButton(robot) {
  const unload = () => call("Robots/UnloadRobot", { robot });
  return button("It is empty", () => askIfSure(`Is ${robot} empty?`, "It takes work again.", "It is empty", unload));
}
