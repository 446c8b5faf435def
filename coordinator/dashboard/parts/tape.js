// Floor tape: the coded squares, and the streets between them.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capital, word } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";
import { constants, input, select } from "./forms.js";
import { button, card, empty, table } from "./layout.js";

const SQUARES = Array.from({ length: 15 }, (_, index) => String(index + 1));
const NUMBER = { type: "number", step: "any" };

/** @returns {Promise<void>} */
async function saveSheet() {
  const { pdf } = await call("Site/GetSquareSheet");
  const link = { href: `data:application/pdf;base64,${pdf}`, download: "squares.pdf" };
  Object.assign(document.createElement("a"), link).click();
}

/**
 * @param {string} floor
 * @param {string[]} unused The numbers of the squares that lie nowhere yet
 * @returns {void}
 */
function newSquare(floor, unused) {
  ask({
    title: "New square",
    body: () => [
      h("p", {}, "Measure every square's middle from one corner, or take the laser map's coordinates if there is one."),
      h(
        "div.columns",
        {},
        input("Place", "name"),
        select("Square", "square", unused),
        select("Kind", "kind", constants("PLACE_KIND", ["stop", "charger", "parking"])),
      ),
      h("div.columns", {}, input("x in m", "x", NUMBER), input("y in m", "y", NUMBER)),
      input("Its arrow points", "degrees", { ...NUMBER, value: 0 }, "In degrees, counter-clockwise from the x axis."),
    ],
    action: "Add",
    submit: ({ name, square, kind, x, y, degrees }) => {
      const on_map = { x: Number(x), y: Number(y), yaw: (Number(degrees) * Math.PI) / 180 };
      return call("Site/SetPlace", { name, kind, square: Number(square), on_map, floor });
    },
  });
}

/**
 * @param {string[]} names
 * @returns {void}
 */
function newStreet(names) {
  ask({
    title: "New street",
    body: () => [
      h("p", {}, "Straight tape from one square to another. Robots follow it both ways."),
      h("div.columns", {}, select("From", "from", names), select("To", "to", names, names[1])),
    ],
    action: "Add",
    submit: (label) => call("Site/DrawRoute", { label, tape: true, both_ways: true }),
  });
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {import("../shell/fleet.js").Site} site
 * @param {import("../shell/fleet.js").Floor} floor
 * @returns {import("../lib/dom.js").Sketch}
 */
export function tape(fleet, site, { name: floor, places, routes }) {
  const unused = SQUARES.filter((number) => site.places.every(({ square }) => String(square) !== number));
  const crossings = places.filter((place) => place.square);
  const streets = routes.filter((route) => route.guidance.includes("GUIDANCE_TAPE"));
  const rows = crossings.map(({ name, kind, square, on_map }) => ({
    key: name,
    cells: [
      String(square),
      name,
      capital(word(kind)),
      on_map && `${on_map.x.toFixed(2)}, ${on_map.y.toFixed(2)}`,
      streets.filter(({ from }) => from === name).map(({ to }) => to).join(", "),
    ],
  }));
  return card(
    "Floor tape",
    h(
      "div.row",
      {},
      button("Squares to print", () => attempt(saveSheet())),
      fleet.isAdministrator && [
        crossings.length > 1 && button("New street", () => newStreet(crossings.map(({ name }) => name))),
        unused.length > 0 && button("New square", () => newSquare(floor, unused), "primary"),
      ],
    ),
    rows.length
      ? table(["Square", "Place", "Kind", "At", "Streets to"], rows)
      : empty("No squares", "Print the squares, lay them at the crossings, and join them with white tape."),
  );
}
