// The members of a fleet that are no ground robots: people, blimps and underwater vehicles.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { placeOptions } from "./floors.js";
import { select } from "./forms.js";
import { card } from "./layout.js";

/** @typedef {import("../lib/protocol.js").Robot} Robot */

/** @type {Record<string, {label: string, putting: string}>} */
const BODIES = {
  person: { label: "Person on foot", putting: "They must stand there, and then walk 3 m along the route." },
  blimp: { label: "Blimp", putting: "The map shows it at that place. A blimp cannot tell where it flies." },
  underwater: { label: "Underwater vehicle", putting: "Its waypoints and its maps count from where it is now." },
};

/**
 * "ground", "person", "blimp" or "underwater".
 * @param {Robot} robot
 * @returns {string}
 */
export const bodyOf = (robot) => word(robot.body);

/**
 * @param {Robot} robot
 * @returns {boolean}
 */
export const isCompanion = (robot) => bodyOf(robot) in BODIES;

/**
 * @param {Robot} robot
 * @returns {string}
 */
export function whereabouts(robot) {
  const [{ near }, { floor, height_m }, { label }] = [robot, robot.reckoning || {}, BODIES[bodyOf(robot)]];
  const height = height_m !== undefined && `${height_m.toFixed(1)} m up`;
  const place = near ? `near ${near}` : floor ? `on floor ${floor}` : "not placed yet";
  return [`${label} ${place}`, height].filter(Boolean).join(", ");
}

/**
 * @param {Robot} robot
 * @returns {import("../lib/dom.js").Sketch}
 */
export function reckoningCard(robot) {
  const { pose, floor, height_m, ahead_m } = robot.reckoning || {};
  const [x, y] = bodyOf(robot) === "person" ? ["Ahead of the start", "Left of the start"] : ["East", "North"];
  const metres = Object.entries({ [x]: pose?.x, [y]: pose?.y, Height: height_m, "Clear ahead": ahead_m });
  const facts = [
    ...metres.flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value.toFixed(2)} m`]])),
    ...(floor === undefined ? [] : [["Floor", String(floor)]]),
  ];
  return card(
    BODIES[bodyOf(robot)].label,
    undefined,
    facts.length
      ? h("dl.facts", {}, facts.map(([name, value]) => h("div", { key: name }, h("dt", {}, name), h("dd", {}, value))))
      : h("p.muted", {}, "It has measured nothing yet."),
  );
}

/**
 * @param {Robot} robot
 * @param {import("../shell/fleet.js").Site} site
 * @returns {void}
 */
export function askWhere(robot, site) {
  const { routes } = site;
  const ways = routes.map(({ name, from, to }) => /** @type {[string, string]} */ ([name, `${from}, towards ${to}`]));
  ask({
    title: `Where is ${robot.name}?`,
    body: () => [
      h("p", {}, BODIES[bodyOf(robot)].putting),
      bodyOf(robot) === "person"
        ? select("Place and route", "along", ways)
        : select("Place", "place", placeOptions(site), robot.near),
    ],
    action: "There",
    submit: ({ along, place = routes.find(({ name }) => name === along)?.from || "" }) =>
      call("Robots/PutRobot", { robot: robot.name, place, along }),
  });
}
