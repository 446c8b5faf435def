// Other makers' vehicles: those that have been added, and those on the broker that can be.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { ask } from "../shell/dialog.js";
import { deleting } from "./deleting.js";
import { input } from "./forms.js";
import { button, card, empty, table } from "./layout.js";
import { address } from "./robot.js";

/**
 * @typedef {import("../lib/protocol.js").Vehicle} Vehicle
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 */

export const NO_EMERGENCY_STOP =
  "A stop only asks another maker's vehicle to pause, over MQTT. It is no emergency stop.";

/** Vehicles that have not been added are not in the live stream. */
const POLL_MS = 2000;
const METRES = { type: "number", min: 0.02, max: 8, step: "any", required: false };

/**
 * Adds a vehicle, or changes it if it has a name.
 * @param {Vehicle} vehicle
 * @returns {void}
 */
function edit({ name: known, settings }) {
  const { manufacturer, serial, prefix } = settings;
  ask({
    title: known ? `Change ${known}` : `Add ${manufacturer} ${serial}`,
    body: () => [
      !known && input("Name", "name", { value: serial }),
      h(
        "div.columns",
        {},
        input("Length in m", "length", { ...METRES, value: settings.length_m }),
        input("Width in m", "width", { ...METRES, value: settings.width_m }),
        input("Type in layouts", "type", { required: false, value: settings.vehicle_type }),
      ),
      h("small", {}, "What is left empty comes from its factsheet."),
    ],
    action: known ? "Save" : "Add",
    submit: ({ name = known, length, width, type }) =>
      call("Vehicles/SetVehicle", {
        name,
        add: !known,
        settings: { manufacturer, serial, prefix, length_m: +length, width_m: +width, vehicle_type: type },
      }),
  });
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {Vehicle} vehicle
 * @returns {import("../lib/dom.js").Piece[]}
 */
function cells(fleet, vehicle) {
  const { name, settings, online, version, factsheet, length_m, width_m, size_assumed } = vehicle;
  const consequence = "Make sure that it is out of the way: others will drive where it was.";
  return [
    name ? h("a", { href: address("robot", name) }, name) : h("span.chip", {}, "Not added"),
    [settings.manufacturer, factsheet?.series, settings.serial].filter(Boolean).join(" "),
    online ? `Online, ${version}` : "Offline",
    `${length_m.toFixed(2)} by ${width_m.toFixed(2)} m${size_assumed ? ", a guess" : ""}`,
    factsheet?.actions.join(", "),
    fleet.isAdministrator && h(
      "div.row.end",
      {},
      button(name ? "Change" : "Add", () => edit(vehicle), name ? "quiet" : "primary"),
      Boolean(name) && deleting(name, consequence, "Vehicles/RemoveVehicle", { name }),
    ),
  ];
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {() => Sketch}
 */
export function vehiclesCard(fleet) {
  const known = new Fetched(() => call("Vehicles/ListVehicles"), () => Math.floor(fleet.now / POLL_MS));
  return () => {
    const [vehicles, problem] = [known.value?.vehicles || [], known.value?.problem];
    const rows = vehicles.map((it) => ({
      key: `${it.settings.manufacturer}/${it.settings.serial}`,
      cells: cells(fleet, it),
    }));
    return card(
      "Other makers' vehicles",
      undefined,
      problem && h("p.muted", { role: "status" }, `None can be heard: ${problem}`),
      rows.length
        ? table(["Name", "Vehicle", "Link", "Size", "Actions", ""], rows)
        : empty("No vehicles", "Any that speaks VDA 5050 on the site's MQTT broker is offered here."),
    );
  };
}
