// One robot: what it sees, how sure it is, driving it, and looking after it.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { percent, word } from "../lib/words.js";
import { SiteMap } from "../map/map.js";
import { calibrateButton } from "../parts/calibration.js";
import { camera } from "../parts/camera.js";
import { NO_EMERGENCY_STOP } from "../parts/vehicles.js";
import { bodyOf, isCompanion, reckoningCard } from "../parts/companion.js";
import { confidencePlot } from "../parts/confidence.js";
import { Control } from "../parts/control.js";
import { confirmButton } from "../parts/devices.js";
import { Driving } from "../parts/driving.js";
import { floorTag } from "../parts/floors.js";
import { button, card, chip, empty } from "../parts/layout.js";
import { openMission } from "../parts/mission.js";
import { newMission } from "../parts/new-mission.js";
import { putButton, unloadButton } from "../parts/putting.js";
import { renaming } from "../parts/renaming.js";
import { address, battery, doing, isOnline, order, stopOrRelease } from "../parts/robot.js";
import { createToken } from "../parts/secret.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/** @typedef {import("../lib/protocol.js").Robot} Robot */

/**
 * @param {Robot} found
 * @param {import("../shell/fleet.js").Site} site
 * @returns {import("../lib/dom.js").Piece[]}
 */
function operatorActions(found, site) {
  const { name: robot, drained } = found;
  const drain = () => attempt(call("Robots/DrainRobot", { robot, drained: !drained }));
  return [
    (site.places.length > 0 || site.floors.length > 1) && putButton(found, site),
    found.loaded && found.mission_id === undefined && unloadButton(robot),
    bodyOf(found) !== "person" && button(drained ? "Put in service" : "Take out of service", drain),
  ];
}

/**
 * @param {Robot} found
 * @returns {import("../lib/dom.js").Piece[]}
 */
function administratorActions(found) {
  const [robot, isPerson] = [found.name, bodyOf(found) === "person"];
  const device = isPerson ? `the phone of ${robot}, from which they call a robot` : `the tablet on ${robot}`;
  const screen = () =>
    ask({
      title: "Set up a visitor screen",
      body: () => h("p", {}, `This makes a link for ${device}. Any earlier link for it stops working.`),
      action: "Make the link",
      submit: () => createToken({ role: "ROLE_VISITOR", robot, replace: true }),
    });
  const remove = () =>
    askIfSure(
      `Remove ${robot}?`,
      "Make sure that it is out of the way: others will drive where it was.",
      "Remove",
      () => call("Robots/RemoveRobot", { robot }),
    );
  return [
    found.capabilities.includes("camera") && h("a.button", { href: address("teach", robot) }, "Teach a route"),
    found.capabilities.includes("laser") && isOnline(found) &&
    button(found.mapping ? "Finish mapping" : "Start mapping", () => attempt(order(robot, { map: !found.mapping }))),
    (isPerson || !isCompanion(found)) && button("Visitor screen", screen),
    found.capabilities.includes("camera") && isOnline(found) && calibrateButton(robot),
    renaming(robot, "Robots/RenameRobot", (name) => (location.hash = address("robot", name))),
    !isOnline(found) && button("Remove", remove, "stop"),
  ];
}

/** @type {import("../shell/main.js").Page} */
export function robotPage(visit) {
  const { fleet, subject } = visit;
  const [map, pictures, control] = [new SiteMap(fleet), camera(visit), new Control(visit)];
  const driving = new Driving(control, visit.closed);
  /**
   * The map goes with the robot. Another floor stays chosen only until the robot changes its own.
   * @type {{own?: string, shown?: string}}
   */
  let floors = {};

  const groundCards = (/** @type {Robot} */ robot) => [
    card(
      "Camera",
      robot.camera_calibrated !== undefined &&
        h("span.muted", {}, robot.camera_calibrated ? "Calibrated" : "Not calibrated"),
      pictures({ withMemory: true }),
    ),
    fleet.mayOperate && card(
      "Drive by hand",
      control.isHeld
        ? button("Let go", () => attempt(control.release()))
        : isOnline(robot) && button("Take control", () => control.take()),
      control.isHeld
        ? driving.view()
        : h("p.muted", {}, "One person drives a robot at a time. It takes no missions meanwhile."),
    ),
    card(
      "Confidence",
      robot.fix && h("span.muted", {}, `${percent(robot.fix.confidence)}, ${word(robot.fix.state)}`),
      confidencePlot(fleet.confidence.get(subject) || [], fleet.now),
    ),
  ];

  const ownCards = (/** @type {Robot} */ robot) => {
    if (!robot.vehicle) return isCompanion(robot) ? reckoningCard(robot) : groundCards(robot);
    const load = h("p", {}, robot.loaded ? "It carries a load." : "It carries nothing.");
    return card("Another maker's vehicle", undefined, load, h("p.muted", {}, NO_EMERGENCY_STOP));
  };

  return (site) => {
    const robot = fleet.robots.get(subject);
    if (!robot) {
      return empty(
        `There is no robot “${subject}”`,
        "It may have been removed.",
        h("a", { href: "#/" }, "Back to the fleet"),
      );
    }
    if (robot.floor !== floors.own) floors = { own: robot.floor, shown: robot.floor };
    const mission = fleet.missionOf(robot);
    const send = (/** @type {string | undefined} */ place) => newMission(fleet, site, { place, robot: subject });
    const meet = robot.near && button("Send a robot there", () => newMission(fleet, site, { place: robot.near }));
    const sending = bodyOf(robot) === "person" ? meet : button("Send it", () => send(undefined), "primary");
    return [
      h(
        "div.heading",
        {},
        h(
          "div",
          {},
          h("div.row", {}, h("h1", {}, subject), chip(robot.state), floorTag(fleet, robot), battery(robot)),
          h("p.muted", {}, doing(fleet, robot)),
        ),
        fleet.mayOperate &&
          h("div.row", {}, robot.door_to_open && confirmButton(robot.door_to_open), stopOrRelease(robot), sending),
      ),
      h(
        "div.halves",
        {},
        h("div.stack", {}, ownCards(robot)),
        h(
          "div.stack",
          {},
          map.view(site, {
            floor: fleet.shownFloor(site, floors.shown),
            onFloor: (chosen) => (floors.shown = chosen),
            robots: [robot],
            onPlace: fleet.mayOperate && !isCompanion(robot) ? send : undefined,
          }),
          mission && card("Mission", undefined, h("ul", {}, openMission(mission, fleet))),
          card(
            "Upkeep",
            undefined,
            h("p.muted", {}, `Capabilities: ${robot.capabilities.join(", ") || "none"}`),
            h(
              "div.row",
              {},
              fleet.mayOperate && operatorActions(robot, site),
              fleet.isAdministrator && administratorActions(robot),
            ),
          ),
        ),
      ),
    ];
  };
}
