// The forms that add or change a floor, a door, a lift or an alarm input.

import { call, hasCode } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { byName, count } from "../lib/words.js";
import { ask } from "../shell/dialog.js";
import { FloorChoice } from "./floors.js";
import { checkbox, input, select, suggesting } from "./forms.js";

/**
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("../shell/fleet.js").Site} Site
 */

const METRES = { type: "number", step: "any" };
const MANUAL = "A person must open it";
const OUT_OF_ORDER = "Out of order: robots keep out of it";

/**
 * Asks for the settings of a thing, and for its name if it is new.
 * @param {string} kind
 * @param {{name: string} | undefined} old
 * @param {Iterable<{name: string}>} known The calls would change one of these in place of adding another.
 * @param {() => import("../lib/dom.js").Piece[]} fields
 * @param {(name: string, answers: import("./forms.js").Answers) => Promise<unknown>} save
 * @returns {void}
 */
function askSettings(kind, old, known, fields, save) {
  const taken = [...known].map(({ name }) => name);
  ask({
    title: old ? `Change ${old.name}` : `New ${kind}`,
    body: () => [!old && input("Name", "name"), ...fields()],
    action: old ? "Save" : "Add",
    submit: async (answers) => {
      const name = old ? old.name : answers.name.trim();
      if (!old && taken.includes(name)) throw new Error(`The site has the ${kind} “${name}” already.`);
      await save(name, answers);
    },
  });
}

/**
 * @param {Site} site
 * @param {import("../lib/protocol.js").Floor} [floor]
 * @returns {void}
 */
export function editFloor(site, floor) {
  const props = { ...METRES, min: -1000, max: 1000, required: false, value: floor?.elevation_m };
  const hint = "It orders the floors, and says how long a ride takes. A new floor is by default 4 m above the highest.";
  askSettings(
    "floor",
    floor,
    site.floors,
    () => [input("Elevation in m", "metres", props, hint)],
    (name, { metres }) => call("Building/SetFloor", { name, elevation_m: metres ? Number(metres) : undefined }),
  );
}

/**
 * The fields `door` and `manual`, for a doorway whose position is known already.
 * @param {Fleet} fleet
 * @returns {import("../lib/dom.js").Piece[]}
 */
export const doorNaming = (fleet) => [
  suggesting("Door", "door", byName(fleet.doors.values()), {}, "A door that exists, or a new name."),
  checkbox(MANUAL, "manual"),
];

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @param {import("../lib/protocol.js").Door} [door]
 * @returns {void}
 */
export function editDoor(fleet, { floors, routes }, door) {
  let across = "";
  const old = door ? door.doorways.length : 0;
  const options = floors.map(({ name }) => ({
    group: name,
    choices: routes.filter(({ floor }) => floor === name).map((route) => route.name),
  })).filter(({ choices }) => choices.length > 0);
  const fields = () => [
    checkbox(MANUAL, "manual", door?.manual),
    checkbox(OUT_OF_ORDER, "out_of_order", door?.out_of_order),
    input(
      "Swing in m",
      "swing",
      { ...METRES, min: 0, max: 3, value: door ? door.swing_m : 0.9 },
      "How far from the doorway its leaves reach. Robots wait clear of that.",
    ),
    h(
      "div.columns",
      {},
      select("Add a doorway across", "route", [["", "No route"], ...options], across, (route) => (across = route)),
      across && input("Metres along it", "along", { ...METRES, min: 0 }),
    ),
    h("small", {}, "You can also mark a doorway while you teach, or click its posts on the laser map."),
    old > 0 && checkbox(`Remove the ${count(old, "doorway")} that it has`, "replace"),
  ];
  askSettings("door", door, fleet.doors.values(), fields, (name, answers) =>
    call("Building/SetDoor", {
      name,
      manual: "manual" in answers,
      out_of_order: "out_of_order" in answers,
      swing_m: Number(answers.swing),
      doorways: answers.route ? [{ route: answers.route, along_m: Number(answers.along) }] : [],
      replace_doorways: "replace" in answers,
    }));
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @param {import("../lib/protocol.js").Lift} [lift]
 * @returns {void}
 */
export function editLift(fleet, { floors }, lift) {
  const stops = floors.map(({ name }, index) => {
    const landing = lift?.landings.find(({ floor }) => floor === name);
    return { floor: name, landing, box: `stop${index}`, label: `label${index}` };
  });
  const stopFields = (/** @type {typeof stops[number]} */ { floor, landing, box, label }) => [
    checkbox(`Stops at ${floor}`, box, !lift || landing !== undefined),
    h("input", { name: label, value: landing?.label, placeholder: floor, "aria-label": `Its own name for ${floor}` }),
  ];
  const fields = () => [
    h("div.fields", {}, [...stops].reverse().map(stopFields)),
    h("small", {}, "Beside each floor, give the lift's own name for it if that differs."),
    input(
      "Sill in m",
      "sill",
      { ...METRES, min: 0.3, max: 4, value: lift ? lift.sill_m : 1.05 },
      "From where a robot stands in the car to the car's doors.",
    ),
    checkbox(OUT_OF_ORDER, "out_of_order", lift?.out_of_order),
  ];
  askSettings("lift", lift, fleet.lifts.values(), fields, async (name, answers) => {
    for (const { landing, box } of stops) {
      if (!landing || box in answers) continue;
      await call("Site/DeletePlace", { name: landing.car }).catch((error) => {
        // An earlier try may have got this far.
        if (!hasCode(error, "not_found")) throw error;
      });
    }
    const landings = stops.filter(({ box }) => box in answers)
      .map(({ floor, label }) => ({ floor, label: answers[label].trim() || floor }));
    const [sill_m, out_of_order] = [Number(answers.sill), "out_of_order" in answers];
    await call("Building/SetLift", { name, sill_m, out_of_order, landings });
  });
}

/**
 * @param {Site} site
 * @param {import("../lib/protocol.js").AlarmInput[]} known
 * @param {import("../lib/protocol.js").AlarmInput} [old]
 * @returns {void}
 */
export function editAlarmInput(site, known, old) {
  const where = new FloorChoice(site.floors.map(({ name }) => name), old?.floors);
  const fields = () => [h("p.muted", {}, "The alarm starts when this signal is on."), ...where.view("The whole site")];
  askSettings("alarm input", old, known, fields, (name, answers) => {
    const floors = where.read(answers);
    return call("Building/SetAlarmInput", { name, floors, whole_site: floors.length === 0 });
  });
}
