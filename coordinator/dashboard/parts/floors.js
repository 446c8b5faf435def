// Choosing floors, and places among them. A site with one floor is never asked about it.

import { h } from "../lib/dom.js";
import { count } from "../lib/words.js";
import { checkbox, dropdown, segments, withValue } from "./forms.js";
import { icon } from "./icons.js";

/**
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../lib/dom.js").Piece} Piece
 */

/** More than these do not fit side by side on a phone. */
const MOST_BUTTONS = 4;

/**
 * Each floor says how many robots are on it, and whether the alarm is on there.
 * @param {Fleet} fleet
 * @param {Site} site
 * @param {string} shown
 * @param {(floor: string) => unknown} choose
 * @returns {Piece}
 */
export function floorSwitcher(fleet, site, shown, choose) {
  const robots = [...fleet.robots.values()];
  const floors = site.floors.map(({ name }) => {
    const [present, isAlarmed] = [robots.filter(({ floor }) => floor === name).length, fleet.hasAlarm(name)];
    const summary = [name, present && count(present, "robot"), isAlarmed && "alarm"].filter(Boolean).join(" · ");
    return { name, present, isAlarmed, summary };
  });
  if (floors.length > MOST_BUTTONS) {
    const props = { class: "floors", "aria-label": "Floors", onchange: withValue(choose) };
    return dropdown(floors.reverse().map(({ name, summary }) => [name, summary]), shown, props);
  }
  return floors.length > 1 && h(
    "div.segments.floors",
    { role: "group", "aria-label": "Floors" },
    floors.map(({ name, present, isAlarmed, summary }) =>
      h(
        "button",
        {
          key: name,
          class: isAlarmed && "alarmed",
          title: summary,
          "aria-label": `Floor ${name}`,
          "aria-pressed": String(name === shown),
          onclick: () => choose(name),
        },
        isAlarmed && icon("alarm"),
        h("span.clipped", {}, name),
        present > 0 && h("span.count", {}, String(present)),
      )
    ),
  );
}

/**
 * @param {Fleet} fleet
 * @param {import("../lib/protocol.js").Robot} robot
 * @returns {Piece}
 */
export const floorTag = (fleet, { floor }) =>
  (fleet.site.value?.floors || []).length > 1 && h("span.floor-tag", {}, floor ? `on ${floor}` : "floor unknown");

/**
 * Stops come first.
 * @param {{places: import("../lib/protocol.js").Place[]}} network
 * @returns {string[]}
 */
export function placeNames({ places }) {
  const rank = (/** @type {{kind: string}} */ place) => Number(place.kind !== "PLACE_KIND_STOP");
  return [...places].sort((a, b) => rank(a) - rank(b)).map((place) => place.name);
}

/**
 * @param {Site} site
 * @returns {import("./forms.js").Option[]}
 */
export function placeOptions({ places, floors }) {
  if (floors.length === 1) return placeNames({ places });
  return floors
    .map(({ name }) => ({ group: name, choices: placeNames({ places: places.filter(({ floor }) => floor === name) }) }))
    .filter(({ choices }) => choices.length > 0);
}

/** A part of a form that asks for everywhere, or for some floors. */
export class FloorChoice {
  /**
   * @param {string[]} floors Those on offer
   * @param {string[]} [chosen] None means everywhere.
   */
  constructor(floors, chosen = []) {
    this.floors = floors;
    this.chosen = chosen;
    this.isEverywhere = chosen.length === 0;
  }

  /**
   * @param {string} everywhere What to call that
   * @returns {import("../lib/dom.js").Piece[]}
   */
  view(everywhere) {
    const some = "Some floors";
    const choose = (/** @type {string} */ label) => (this.isEverywhere = label === everywhere);
    const boxes = this.floors.map((name, index) => checkbox(name, `floor${index}`, this.chosen.includes(name)));
    return [
      this.floors.length > 1 && segments([everywhere, some], this.isEverywhere ? everywhere : some, choose),
      !this.isEverywhere && h("div.row.boxes", {}, boxes),
    ];
  }

  /**
   * @param {import("./forms.js").Answers} answers
   * @returns {string[]} None means everywhere.
   */
  read(answers) {
    const floors = this.floors.filter((_, index) => `floor${index}` in answers);
    if (!this.isEverywhere && !floors.length) throw new Error("Choose at least one floor.");
    return floors;
  }
}
