// The site's places, routes, junctions, zones, photos, tape, laser map, lights and floor plan.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, word } from "../lib/words.js";
import { deleting } from "../parts/deleting.js";
import { FloorPlanEditor } from "../parts/floor-plan.js";
import { constants, input, segments, select } from "../parts/forms.js";
import { LaserMapEditor } from "../parts/laser-map.js";
import { button, card, empty, heading, table } from "../parts/layout.js";
import { lightsCard } from "../parts/lights.js";
import { photos } from "../parts/photos.js";
import { tape } from "../parts/tape.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/**
 * @typedef {import("../shell/fleet.js").Site} Site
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
 * @param {Fleet} fleet
 * @param {Site} site
 * @returns {Sketch}
 */
function routes(fleet, site) {
  const rename = (/** @type {string} */ name) =>
    ask({
      title: `Rename ${name}`,
      body: () => input("New name", "new_name", { value: name }),
      action: "Rename",
      submit: ({ new_name }) => call("Site/RenameRoute", { name, new_name }),
    });
  const rows = site.routes.map(({ name, from, to, length_m, closed, guidance, damage }) => ({
    key: name,
    cells: [
      [name, " ", closed && h("span.chip.paused", {}, "Closed"), damage && h("span.chip.failed", {}, "Damaged")],
      from,
      to,
      `${length_m.toFixed(1)} m`,
      capital(guidance.map((kind) => FOLLOWED_BY[kind]).join(" or ")),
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
 * @returns {Sketch}
 */
function places(fleet, site) {
  const change = (/** @type {import("../lib/protocol.js").Place} */ { name, kind }) =>
    ask({
      title: `What is ${name}?`,
      body: () => [
        h("p", {}, "Robots dock at a charger, and wait out of the way at a parking place."),
        select("Kind", "kind", constants("PLACE_KIND", ["stop", "charger", "parking"]), kind),
      ],
      action: "Save",
      submit: (answers) => call("Site/SetPlace", { name, ...answers }),
    });
  const consequence = (/** @type {{name: string}} */ { name }) => {
    const zones = site.zones.filter((zone) => zone.around?.place === name).map((zone) => zone.name);
    return `No route may start or end there.${zones.length ? ` These zones go with it: ${zones.join(", ")}.` : ""}`;
  };
  const rows = site.places.map((place) => ({
    key: place.name,
    cells: [
      place.name,
      capital(word(place.kind)),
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
 * @param {Site} site
 * @returns {void}
 */
function newZone(site) {
  const [rules, areas] = [["One robot at a time", "Slow"], ["Around a place", "Along a route"]];
  let [rule, area] = [rules[0], areas[0]];
  const number = (/** @type {string} */ text) => (text ? Number(text) : undefined);
  ask({
    title: "New zone",
    body: () => [
      input("Name", "name"),
      segments(rules, rule, (chosen) => (rule = chosen)),
      rule === "Slow" && input("Top speed in m/s", "speed", { ...METRES, min: 0.05, max: 2, value: 0.2 }),
      segments(areas, area, (chosen) => (area = chosen)),
      h(
        "div.columns",
        {},
        area === areas[0]
          ? [
            select("Place", "place", site.places.map(({ name }) => name)),
            input("Radius in m", "radius", { ...METRES, value: 2 }),
          ]
          : [
            select("Route", "route", site.routes.map(({ name }) => name)),
            input("From m", "from", { ...METRES, required: false, placeholder: "Start" }),
            input("To m", "to", { ...METRES, required: false, placeholder: "End" }),
          ],
      ),
    ],
    action: "Add",
    submit: ({ name, speed, place, radius, route, from, to }) =>
      call("Site/SetZone", {
        name,
        ...(speed ? { max_speed: Number(speed) } : { one_robot: {} }),
        ...(place
          ? { around: { place, radius_m: Number(radius) } }
          : { along: { route, from_m: number(from), to_m: number(to) } }),
      }),
  });
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @returns {Sketch}
 */
function zones(fleet, site) {
  const rows = site.zones.map(({ name, max_speed, along, around }) => ({
    key: name,
    cells: [
      name,
      max_speed ? `At most ${max_speed} m/s` : "One robot at a time",
      around ? `${around.radius_m} m around ${around.place}` : along && stretch(along),
      fleet.isAdministrator && h("div.row.end", {}, deleting(name, "Its rule ends.", "Site/DeleteZone", { name })),
    ],
  }));
  return card(
    "Zones",
    fleet.isAdministrator && site.routes.length > 0 && button("New zone", () => newZone(site), "primary"),
    rows.length
      ? table(["Name", "Rule", "Where", ""], rows)
      : empty("No zones", "A zone slows robots down, or lets in only one at a time."),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @param {import("../lib/protocol.js").Junction[]} known
 * @returns {Sketch}
 */
function junctions(fleet, site, known) {
  const add = () =>
    ask({
      title: "Join two routes",
      body: () => [
        h("p", {}, "Name a spot on each, in metres from its start. The two must be within 0.3 m of each other."),
        ["first", "second"].map((which) =>
          h(
            "div.columns",
            {},
            select(`${capital(which)} route`, `${which}_route`, site.routes.map(({ name }) => name)),
            input("Metres along it", `${which}_m`, METRES),
          )
        ),
      ],
      action: "Join",
      submit: (answers) => call("Site/AddJunction", answers),
    });
  const rows = known.map(({ id, first, second, declared }) => ({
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
    fleet.isAdministrator && site.routes.length > 1 && button("Join two routes", add),
    rows.length
      ? table(["One route", "The other", "Found by", ""], rows)
      : empty("No junctions", "They are found where a new route looks the same as an earlier one."),
  );
}

/** @type {import("../shell/main.js").Page} */
export function sitePage({ fleet }) {
  const known = new Fetched(async () => (await call("Site/ListJunctions")).junctions, () => fleet.versions.site);
  const [editor, laserMap] = [new FloorPlanEditor(), new LaserMapEditor(fleet)];
  /** @type {Record<string, (site: Site) => Sketch>} */
  const tabs = {
    Routes: (site) => routes(fleet, site),
    Places: (site) => places(fleet, site),
    Zones: (site) => zones(fleet, site),
    Junctions: (site) => junctions(fleet, site, known.value || []),
    Photos: (site) => photos(fleet, site),
    Tape: (site) => tape(fleet, site),
    "Laser map": (site) => laserMap.view(site),
    Lights: lightsCard(fleet),
    ...(fleet.isAdministrator && { "Floor plan": (/** @type {Site} */ site) => editor.view(site) }),
  };
  let tab = "Routes";
  return (site) => [heading("Site", segments(Object.keys(tabs), tab, (chosen) => (tab = chosen))), tabs[tab](site)];
}
