// The site's places, routes, junctions, zones, photos, tape, laser map, lights, lanes, vehicles and floor plan.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, count, describeRule, word } from "../lib/words.js";
import { deleting } from "../parts/deleting.js";
import { FloorPlanEditor } from "../parts/floor-plan.js";
import { floorSwitcher } from "../parts/floors.js";
import { checkbox, constants, input, segments, select } from "../parts/forms.js";
import { lanesCard } from "../parts/lanes.js";
import { LaserMapEditor } from "../parts/laser-map.js";
import { button, card, empty, heading, table } from "../parts/layout.js";
import { lightsCard } from "../parts/lights.js";
import { photos } from "../parts/photos.js";
import { tape } from "../parts/tape.js";
import { vehiclesCard } from "../parts/vehicles.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/**
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../shell/fleet.js").Floor} Floor
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 */

/** @type {Record<string, string>} */
const FOLLOWED_BY = { GUIDANCE_VIEWS: "camera", GUIDANCE_MAP: "laser", GUIDANCE_TAPE: "tape" };
const METRES = { type: "number", min: 0, step: "any" };

/**
 * @param {import("../lib/protocol.js").Stretch} stretch
 * @returns {string}
 */
const stretch = ({ route, from_m = 0, to_m }) =>
  `${route}, ${from_m.toFixed(1)} ${to_m === undefined ? "m to its end" : `to ${to_m.toFixed(1)} m`}`;

/**
 * Imported names are often too long for a table, and have no spaces to break at.
 * @param {string} name
 * @returns {Sketch}
 */
const longName = (name) => h("span.long-name", {}, name);

/**
 * @param {Fleet} fleet
 * @param {Floor} floor
 * @returns {Sketch}
 */
function routes(fleet, floor) {
  const rename = (/** @type {string} */ name) =>
    ask({
      title: `Rename ${name}`,
      body: () => input("New name", "new_name", { value: name }),
      action: "Rename",
      submit: ({ new_name }) => call("Site/RenameRoute", { name, new_name }),
    });
  const rows = floor.routes.map(({ name, from, to, length_m, closed, guidance, damage, ramp, lane }) => ({
    key: name,
    cells: [
      [
        longName(name),
        " ",
        ramp && h("span.chip", {}, "Ramp"),
        closed && h("span.chip.paused", {}, "Closed"),
        damage && h("span.chip.failed", {}, "Damaged"),
      ],
      longName(from),
      longName(to),
      `${length_m.toFixed(1)} m`,
      lane ? "Other makers' vehicles" : capital(guidance.map((kind) => FOLLOWED_BY[kind]).join(" or ")),
      h(
        "div.row.end",
        {},
        fleet.mayOperate &&
          button(closed ? "Open" : "Close", () => attempt(call("Site/CloseRoute", { name, closed: !closed }))),
        fleet.isAdministrator && [
          button("Rename", () => rename(name), "quiet"),
          deleting(name, "It would have to be taught or drawn again.", "Site/DeleteRoute", { name }),
        ],
      ),
    ],
  }));
  return card(
    "Routes",
    fleet.isAdministrator && h("a.button.primary", { href: "#/teach" }, "Teach a route"),
    rows.length
      ? table(["Name", "From", "To", "Length", "Followed by", ""], rows)
      : empty("No routes yet", "An administrator teaches them."),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @param {Floor} floor
 * @returns {Sketch}
 */
function places(fleet, site, floor) {
  const change = (/** @type {import("../lib/protocol.js").Place} */ { name, kind, refuge }) =>
    ask({
      title: `What is ${name}?`,
      body: () => [
        h("p", {}, "Robots dock at a charger, and wait out of the way at a parking place."),
        select("Kind", "kind", constants("PLACE_KIND", ["stop", "charger", "parking"]), kind),
        site.floors.length > 1 && select("Floor", "floor", site.floors.map(({ name }) => name), floor.name),
        checkbox("A refuge, where robots go in an alarm", "refuge", refuge),
      ],
      action: "Save",
      submit: (answers) => call("Site/SetPlace", { name, ...answers, refuge: "refuge" in answers }),
    });
  const consequence = (/** @type {{name: string}} */ { name }) => {
    const zones = site.zones.filter((zone) => zone.around?.place === name).map((zone) => zone.name);
    return `No route may start or end there.${zones.length ? ` These zones go with it: ${zones.join(", ")}.` : ""}`;
  };
  const rows = floor.places.map((place) => ({
    key: place.name,
    cells: [
      place.name,
      [`${capital(word(place.kind))} `, place.refuge && h("span.chip.succeeded", {}, "Refuge")],
      fleet.isAdministrator && h(
        "div.row.end",
        {},
        button("Change", () => change(place)),
        deleting(place.name, consequence(place), "Site/DeletePlace", { name: place.name }),
      ),
    ],
  }));
  return card(
    "Places",
    undefined,
    rows.length
      ? table(["Name", "Kind", ""], rows)
      : empty("No places yet", "Saving a route adds its start and its goal."),
  );
}

/**
 * @param {Floor} floor
 * @returns {void}
 */
function newZone(floor) {
  const [rules, areas] = [["One robot at a time", "Slow", "Way out"], ["Around a place", "Along a route"]];
  let [rule, area] = [rules[0], areas[0]];
  const number = (/** @type {string} */ text) => (text ? Number(text) : undefined);
  ask({
    title: "New zone",
    body: () => [
      input("Name", "name"),
      segments(rules, rule, (chosen) => (rule = chosen)),
      rule === "Slow" && input("Top speed in m/s", "speed", { ...METRES, min: 0.05, max: 2, value: 0.2 }),
      rule === "Way out" && h("small", {}, "People leave by it in an alarm, so no robot stays in it then."),
      segments(areas, area, (chosen) => (area = chosen)),
      h(
        "div.columns",
        {},
        area === areas[0]
          ? [
            select("Place", "place", floor.places.map(({ name }) => name)),
            input("Radius in m", "radius", { ...METRES, value: 2 }),
          ]
          : [
            select("Route", "route", floor.routes.map(({ name }) => name)),
            input("From m", "from", { ...METRES, required: false, placeholder: "Start" }),
            input("To m", "to", { ...METRES, required: false, placeholder: "End" }),
          ],
      ),
    ],
    action: "Add",
    submit: ({ name, speed, place, radius, route, from, to }) =>
      call("Site/SetZone", {
        name,
        ...(speed ? { max_speed: Number(speed) } : rule === "Way out" ? { way_out: {} } : { one_robot: {} }),
        ...(place
          ? { around: { place, radius_m: Number(radius) } }
          : { along: { route, from_m: number(from), to_m: number(to) } }),
      }),
  });
}

/**
 * @param {Fleet} fleet
 * @param {Floor} floor
 * @returns {Sketch}
 */
function zones(fleet, floor) {
  const area = (/** @type {import("../lib/protocol.js").Zone} */ { along, around, group }) => {
    if (group) return `${count(group.routes.length, "route")} and ${count(group.places.length, "place")}`;
    return around ? `${around.radius_m} m around ${around.place}` : along && stretch(along);
  };
  const rows = floor.zones.map((zone) => ({
    key: zone.name,
    cells: [
      zone.name,
      describeRule(zone),
      area(zone),
      fleet.isAdministrator &&
      h("div.row.end", {}, deleting(zone.name, "Its rule ends.", "Site/DeleteZone", { name: zone.name })),
    ],
  }));
  return card(
    "Zones",
    fleet.isAdministrator && floor.routes.length > 0 && button("New zone", () => newZone(floor), "primary"),
    rows.length
      ? table(["Name", "Rule", "Where", ""], rows)
      : empty("No zones", "A zone slows robots down, lets in only one at a time, or keeps a way out clear."),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Floor} floor
 * @param {import("../lib/protocol.js").Junction[]} known
 * @returns {Sketch}
 */
function junctions(fleet, floor, known) {
  const add = () =>
    ask({
      title: "Join two routes",
      body: () => [
        h("p", {}, "Name a spot on each, in metres from its start. The two must be within 0.3 m of each other."),
        ["first", "second"].map((which) =>
          h(
            "div.columns",
            {},
            select(`${capital(which)} route`, `${which}_route`, floor.routes.map(({ name }) => name)),
            input("Metres along it", `${which}_m`, METRES),
          )
        ),
      ],
      action: "Join",
      submit: (answers) => call("Site/AddJunction", answers),
    });
  const names = new Set(floor.routes.map(({ name }) => name));
  const rows = known.filter(({ first }) => names.has(first.route)).map(({ id, first, second, declared }) => ({
    key: id,
    cells: [
      stretch(first),
      stretch(second),
      declared ? "An administrator" : "Sight",
      fleet.isAdministrator &&
      h(
        "div.row.end",
        {},
        deleting(
          "the junction",
          "Traffic will no longer know that the routes run together there.",
          "Site/DeleteJunction",
          { id },
        ),
      ),
    ],
  }));
  return card(
    "Junctions",
    fleet.isAdministrator && floor.routes.length > 1 && button("Join two routes", add),
    rows.length
      ? table(["One route", "The other", "Found by", ""], rows)
      : empty("No junctions", "They are found where a new route looks the same as an earlier one."),
  );
}

/** @type {import("../shell/main.js").Page} */
export function sitePage({ fleet }) {
  const known = new Fetched(async () => (await call("Site/ListJunctions")).junctions, () => fleet.versions.site);
  const [editor, laserMap] = [new FloorPlanEditor(), new LaserMapEditor(fleet)];
  /** @type {Record<string, (floor: Floor, site: Site) => Sketch>} */
  const tabs = {
    Routes: (floor) => routes(fleet, floor),
    Places: (floor, site) => places(fleet, site, floor),
    Zones: (floor) => zones(fleet, floor),
    Junctions: (floor) => junctions(fleet, floor, known.value || []),
    Photos: (_, site) => photos(fleet, site),
    Tape: (floor, site) => tape(fleet, site, floor),
    "Laser map": (floor) => laserMap.view(floor),
    Lights: lightsCard(fleet),
    Lanes: lanesCard(fleet),
    Vehicles: vehiclesCard(fleet),
    ...(fleet.isAdministrator && { "Floor plan": (/** @type {Floor} */ floor) => editor.view(floor) }),
  };
  let tab = "Routes";
  return (site) => {
    const name = fleet.shownFloor(site);
    const floor = fleet.floor(name);
    return [
      heading("Site", segments(Object.keys(tabs), tab, (chosen) => (tab = chosen))),
      !["Photos", "Vehicles"].includes(tab) &&
      floorSwitcher(fleet, site, name, (chosen) => (fleet.chosenFloor = chosen)),
      floor && tabs[tab](floor, site),
    ];
  };
}
