// The buttons that may end an alert.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { attempt, tell } from "../shell/notices.js";
import { confirmButton } from "./devices.js";
import { button } from "./layout.js";
import { followUp } from "./mission.js";
import { requestId } from "./new-mission.js";
import { putButton, unloadButton } from "./putting.js";
import { address, order } from "./robot.js";

/**
 * The fire alarm has its banner, and a receiver its card.
 * @param {import("../lib/protocol.js").Alert} alert
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {import("../shell/fleet.js").Site} site
 * @returns {import("../lib/dom.js").Piece[]}
 */
export function remedyButtons({ id: alert_id, remedies, robot: name = "", mission_id: id }, fleet, site) {
  const robot = fleet.robots.get(name);
  const link = (/** @type {string} */ label, /** @type {string} */ href) => h("a.button", { href, key: label }, label);
  const accept = () =>
    call("Teaching/AcceptChange", { alert_id })
      .then(() => tell("Patrols compare with what was seen there from now on."));
  /** @type {Record<string, import("../lib/dom.js").Piece>} */
  const buttons = {
    put: robot && putButton(robot, site),
    drive: link("Drive it by hand", address("robot", name)),
    release: button("Release", () => attempt(order(name, { release: {} }))),
    unload: unloadButton(name),
    return: button("Send it back", () => followUp("Missions/ReturnDelivery", { id })),
    rerun: button("Run again", () => followUp("Missions/RerunMission", { id, resume: true, request_id: requestId() })),
    cancel: button("Cancel the mission", () => attempt(call("Missions/CancelMission", { id }))),
    confirm: link("Confirm the step", address("mission", String(id))),
    accept: button("Accept as the new normal", () => attempt(accept())),
    teach: fleet.isAdministrator && link("Teach it again", "#/teach"),
    open_door: robot?.door_to_open && confirmButton(robot.door_to_open),
  };
  return remedies.map((remedy) => buttons[word(remedy)]);
}
