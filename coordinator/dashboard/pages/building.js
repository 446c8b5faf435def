// The building's lifts, doors, floors and alarm inputs: how they stand, setting them up, and trying them.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { byName, capital, count } from "../lib/words.js";
import { editAdapter } from "../parts/adapter.js";
import { deleting } from "../parts/deleting.js";
import { editAlarmInput, editDoor, editFloor, editLift } from "../parts/device-settings.js";
import { doorStanding, liftStanding, remarks, showDoor, showLift, stateChip, watchDevice } from "../parts/devices.js";
import { segments } from "../parts/forms.js";
import { button, card, empty, heading, table } from "../parts/layout.js";
import { attempt } from "../shell/notices.js";

/**
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("../lib/protocol.js").AlarmInput} AlarmInput
 * @typedef {import("../lib/protocol.js").Device} Device
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 */

/** Alarm inputs are not in the live stream. */
const POLL_MS = 1000;

/**
 * What the buttons of a device's row call. Only a listing has an adapter's settings.
 * @type {Record<import("../parts/adapter-fields.js").DeviceKind,
 *   {message: string, list: () => Promise<Device[]>, consequence: string}>}
 */
const KINDS = {
  door: {
    message: "Door",
    list: async () => (await call("Building/ListDoors")).doors,
    consequence: "Robots then drive through its doorway without asking.",
  },
  lift: {
    message: "Lift",
    list: async () => (await call("Building/ListLifts")).lifts,
    consequence: "No route may lead into it or out of it.",
  },
  alarm: {
    message: "AlarmInput",
    list: async () => (await call("Building/ListAlarmInputs")).inputs,
    consequence: "It no longer starts the alarm. An alarm that it has started stays.",
  },
};

/**
 * @param {Fleet} fleet
 * @param {keyof KINDS} kind
 * @param {string} name
 * @param {{change: () => void, tryIt: () => unknown}} actions
 * @returns {Sketch}
 */
function buttons(fleet, kind, name, { change, tryIt }) {
  const { message, list, consequence } = KINDS[kind];
  const connect = async () => {
    const device = (await list()).find((it) => it.name === name);
    if (device) editAdapter(kind, device, (adapter) => call(`Building/Set${message}`, { name, adapter }).then(tryIt));
  };
  return h(
    "div.row.end",
    {},
    fleet.mayOperate && button("Try it", tryIt),
    fleet.isAdministrator && [
      button("Connect", () => attempt(connect())),
      button("Change", change, "quiet"),
      deleting(name, consequence, `Building/Delete${message}`, { name }),
    ],
  );
}

/**
 * @param {Device & {manual?: boolean}} device
 * @returns {string}
 */
const workedBy = ({ has_adapter, manual }) => (manual ? "A person" : has_adapter ? "An adapter" : "An outside program");

/**
 * @param {import("../parts/devices.js").Standing} standing
 * @returns {import("../lib/dom.js").Piece[]}
 */
const state = (standing) => [stateChip(standing), remarks(standing)];

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @returns {Sketch}
 */
function doors(fleet, site) {
  const rows = byName(fleet.doors.values()).map((door) => {
    const { name, doorways } = door;
    const tryIt = () => {
      showDoor(fleet, name);
      if (!door.manual) attempt(call("Building/OpenDoor", { name }));
    };
    const cells = [
      name,
      state(doorStanding(door)),
      [...new Set(doorways.map(({ floor }) => floor))].join(", ") || "No doorway yet",
      workedBy(door),
      buttons(fleet, "door", name, { change: () => editDoor(fleet, site, door), tryIt }),
    ];
    return { key: name, cells };
  });
  return card(
    "Doors",
    fleet.isAdministrator && button("New door", () => editDoor(fleet, site), "primary"),
    rows.length
      ? table(["Name", "State", "Floor", "Opened by", ""], rows)
      : empty("No doors", "Mark each door as you teach a route through it. Robots then pass only while it is open."),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @returns {Sketch}
 */
function lifts(fleet, site) {
  const rows = byName(fleet.lifts.values()).map((lift) => {
    const { name, landings } = lift;
    const cells = [
      name,
      state(liftStanding(lift)),
      landings.map(({ floor, label }) => (label === floor ? floor : `${floor} (${label})`)).join(", ") || "None yet",
      workedBy(lift),
      buttons(fleet, "lift", name, { change: () => editLift(fleet, site, lift), tryIt: () => showLift(fleet, name) }),
    ];
    return { key: name, cells };
  });
  return card(
    "Lifts",
    fleet.isAdministrator && button("New lift", () => editLift(fleet, site), "primary"),
    rows.length
      ? table(["Name", "State", "Floors", "Called by", ""], rows)
      : empty("No lifts", "Add one and connect it. Then teach a route into its car and one out of it, on each floor."),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @returns {Sketch}
 */
function floors(fleet, site) {
  const consequence = "Its laser map, floor plan and lights go with it. No place or robot may be on it.";
  const rows = [...site.floors].reverse().map((floor) => {
    const { name, elevation_m, has_map, has_floor_plan } = floor;
    const places = count(site.places.filter((place) => place.floor === name).length, "place");
    const cells = [
      [`${name} `, fleet.hasAlarm(name) && h("span.chip.alarm", {}, "Alarm")],
      `${elevation_m.toFixed(1)} m`,
      [places, has_map && "a laser map", has_floor_plan && "a floor plan"].filter(Boolean).join(", "),
      String(fleet.robotsOn(name).length),
      fleet.isAdministrator && h(
        "div.row.end",
        {},
        button("Change", () => editFloor(site, floor), "quiet"),
        site.floors.length > 1 && deleting(name, consequence, "Building/DeleteFloor", { name }),
      ),
    ];
    return { key: name, cells };
  });
  return card(
    "Floors",
    fleet.isAdministrator && button("New floor", () => editFloor(site), "primary"),
    table(["Name", "Elevation", "Has", "Robots", ""], rows),
  );
}

/**
 * @param {AlarmInput} input
 * @returns {import("../parts/devices.js").Standing}
 */
function inputStanding({ on, problem }) {
  const [label, tone] = on === undefined ? ["Unknown", "waiting"] : on ? ["On", "failed"] : ["Off", "closed"];
  return { label, tone, facts: [], problem: problem && `${capital(problem)}.` };
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @param {Fetched<AlarmInput[]>} known
 * @returns {Sketch}
 */
function alarmInputs(fleet, site, known) {
  const inputs = known.value || [];
  const advice = h("p.muted", {}, "To try it, switch the signal on at its source. That starts the alarm.");
  const rows = inputs.map((input) => {
    const { name, floors } = input;
    const find = () => known.value?.find((it) => it.name === name);
    const tryIt = () => watchDevice(`Alarm input ${name}`, find, inputStanding, () => [advice]);
    const cells = [
      name,
      state(inputStanding(input)),
      floors.join(", ") || "The whole site",
      workedBy(input),
      buttons(fleet, "alarm", name, { change: () => editAlarmInput(site, inputs, input), tryIt }),
    ];
    return { key: name, cells };
  });
  return card(
    "Alarm inputs",
    fleet.isAdministrator && button("New alarm input", () => editAlarmInput(site, inputs), "primary"),
    rows.length
      ? table(["Name", "State", "For", "Read by", ""], rows)
      : empty("No alarm inputs", "Connect the fire alarm's panel, and robots clear the way without anybody's word."),
  );
}

/** @type {import("../shell/main.js").Page} */
export function buildingPage({ fleet }) {
  const inputs = new Fetched(
    async () => (await call("Building/ListAlarmInputs")).inputs,
    () => `${fleet.versions.site} ${Math.floor(fleet.now / POLL_MS)}`,
  );
  /** @type {Record<string, (site: Site) => Sketch>} */
  const tabs = {
    Doors: (site) => doors(fleet, site),
    Lifts: (site) => lifts(fleet, site),
    Floors: (site) => floors(fleet, site),
    "Alarm inputs": (site) => alarmInputs(fleet, site, inputs),
  };
  let tab = "Doors";
  return (site) => [heading("Building", segments(Object.keys(tabs), tab, (it) => (tab = it))), tabs[tab](site)];
}
