// The site's places, routes, junctions, zones, photos, tape, laser map, lights, lanes, vehicles and floor plan.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capital, word } from "../lib/words.js";
import { deleting } from "../parts/deleting.js";
import { FloorPlanEditor } from "../parts/floor-plan.js";
import { floorSwitcher } from "../parts/floors.js";
import { checkbox, constants, segments, select } from "../parts/forms.js";
import { junctionsCard } from "../parts/junctions.js";
import { lanesCard } from "../parts/lanes.js";
import { LaserMapEditor } from "../parts/laser-map.js";
import { button, card, empty, heading, table } from "../parts/layout.js";
import { lightsCard } from "../parts/lights.js";
import { photos } from "../parts/photos.js";
import { renaming } from "../parts/renaming.js";
import { address } from "../parts/robot.js";
import { tape } from "../parts/tape.js";
import { vehiclesCard } from "../parts/vehicles.js";
import { zonesCard } from "../parts/zones.js";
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
  const rows = floor.routes.map(({ name, from, to, length_m, closed, guidance, damage, ramp, lane, ...rest }) => ({
    key: name,
    cells: [
      [
        h("a.name", { href: address("route", name) }, longName(name)),
        " ",
        ramp && h("span.chip", {}, "Ramp"),
        closed && h("span.chip.paused", {}, "Closed"),
        damage && h("span.chip.failed", {}, "Damaged"),
        rest.doubts.length > 0 && h("span.chip.waiting", {}, "In doubt"),
        rest.failing.length > 0 && h("span.chip.failed", {}, "May soon fail"),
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
          renaming(name, "Site/RenameRoute"),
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
  const change = (/** @type {import("../lib/protocol.js").Place} */ { name, kind, refuge, hidden }) =>
    ask({
      title: `What is ${name}?`,
      body: () => [
        h("p", {}, "Robots dock at a charger, and wait out of the way at a parking place."),
        select("Kind", "kind", constants("PLACE_KIND", ["stop", "charger", "parking"]), kind),
        site.floors.length > 1 && select("Floor", "floor", site.floors.map(({ name }) => name), floor.name),
        checkbox("A refuge, where robots go in an alarm", "refuge", refuge),
        checkbox("Hidden from visitor screens", "hidden", hidden),
      ],
      action: "Save",
      submit: (answers) =>
        call("Site/SetPlace", { name, ...answers, refuge: "refuge" in answers, hidden: "hidden" in answers }),
    });
  const consequence = (/** @type {{name: string}} */ { name }) => {
    const zones = site.zones.filter((zone) => zone.around?.place === name).map((zone) => zone.name);
    return `No route may start or end there.${zones.length ? ` These zones go with it: ${zones.join(", ")}.` : ""}`;
  };
  const rows = floor.places.map((place) => ({
    key: place.name,
    cells: [
      place.name,
      [
        `${capital(word(place.kind))} `,
        place.refuge && h("span.chip.succeeded", {}, "Refuge"),
        place.hidden && h("span.chip", {}, "Hidden"),
      ],
      fleet.isAdministrator && h(
        "div.row.end",
        {},
        button("Change", () => change(place)),
        renaming(place.name, "Site/RenamePlace"),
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

/** @type {import("../shell/main.js").Page} */
export function sitePage({ fleet }) {
  const [editor, laserMap] = [new FloorPlanEditor(), new LaserMapEditor(fleet)];
  /** @type {Record<string, (floor: Floor, site: Site) => Sketch>} */
  const tabs = {
    Routes: (floor) => routes(fleet, floor),
    Places: (floor, site) => places(fleet, site, floor),
    Zones: zonesCard(fleet),
    Junctions: junctionsCard(fleet),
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
