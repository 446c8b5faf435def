// One route: where it runs, its pictures, how well it matches, and its earlier versions.

import { call } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, percent } from "../lib/words.js";
import { Picker } from "../map/picker.js";
import { constants, input, METRES, select } from "../parts/forms.js";
import { button, card, empty, heading, picture, table } from "../parts/layout.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/**
 * @typedef {import("../lib/protocol.js").Route} Route
 * @typedef {import("../lib/protocol.js").Upkeep} Upkeep
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 */

const REFRESH_MS = 3000;
/** @type {Record<string, [label: string, tone: string]>} */
const CONDITIONS = {
  CONDITION_GOOD: ["Good", "succeeded"],
  CONDITION_POOR: ["Poor", "waiting"],
  CONDITION_FAILING: ["May soon fail", "failed"],
};
/** @type {Record<string, string>} */
const EDITS = {
  EDIT_TAUGHT_AGAIN: "Taught again",
  EDIT_SPLICED: "A stretch was spliced in",
  EDIT_CHANGE_ACCEPTED: "A change was accepted",
  EDIT_RESTORED: "An earlier version was restored",
};

/**
 * @param {Route} route
 * @param {number} [alongM]
 * @returns {void}
 */
function addPlace({ name, length_m }, alongM) {
  ask({
    title: "Add a place",
    body: () => [
      input("Name", "place"),
      input("Metres along the route", "along_m", { ...METRES, max: length_m, value: alongM }),
      select("Kind", "kind", constants("PLACE_KIND", ["stop", "parking"])),
    ],
    action: "Add",
    submit: (answers) => call("Teaching/AddWayside", { route: name, ...answers }),
  });
}

/**
 * @param {Fleet} fleet
 * @param {Route} route
 * @param {Upkeep} upkeep
 * @param {() => void} refresh
 * @returns {Sketch}
 */
function health(fleet, { name, renewed }, { stretches }, refresh) {
  const toggle = () => attempt(call("Teaching/SetRenewal", { route: name, on: !renewed }).then(refresh));
  const rows = stretches.map(({ from_m, to_m, share, condition, look_count }) => ({
    key: from_m,
    cells: [
      `${from_m.toFixed(1)} to ${to_m.toFixed(1)} m`,
      h(`span.chip.${CONDITIONS[condition][1]}`, {}, CONDITIONS[condition][0]),
      share === undefined ? "Just renewed" : percent(share),
      String(look_count),
    ],
  }));
  return card(
    "Health",
    fleet.isAdministrator && button(renewed ? "Turn renewal off" : "Turn renewal on", toggle),
    h("p.muted", {}, renewed ? "Runs renew it where it matches poorly." : "Renewal is off, for it or for the site."),
    rows.length
      ? table(["Stretch", "Condition", "Landmarks found", "Later looks"], rows)
      : empty("No runs yet", "Each run along the route says how well it has matched."),
  );
}

/**
 * @param {Fleet} fleet
 * @param {Route} route
 * @param {Upkeep} upkeep
 * @returns {Sketch}
 */
function versions(fleet, { name }, upkeep) {
  const restore = (/** @type {number} */ version) =>
    askIfSure(
      `Restore version ${version}?`,
      "The route as it is now becomes a version too.",
      "Restore it",
      () => call("Teaching/RestoreRoute", { route: name, version }),
    );
  const rows = upkeep.versions.map(({ number, until_ms, edit, length_m }) => ({
    key: number,
    cells: [
      `${number}, ${length_m.toFixed(1)} m long`,
      moment(until_ms),
      EDITS[edit],
      fleet.isAdministrator && h("div.row.end", {}, button("Restore", () => restore(number))),
    ],
  }));
  return card(
    "Earlier versions",
    undefined,
    rows.length
      ? table(["Version", "Until", "Then", ""], rows.reverse())
      : empty("None yet", "To teach a stretch again, record it under Teach, and splice it in."),
  );
}

/**
 * @param {import("../map/chart.js").Chart} chart
 * @param {Route} route
 * @param {Upkeep | undefined} upkeep
 * @returns {Sketch[]}
 */
function marks(chart, { route_id, length_m }, upkeep) {
  const count = Math.ceil(length_m / 3);
  const arrows = Array.from({ length: count }, (_, index) => chart.arrow(route_id, (index + 0.5) / count));
  return [
    ...(upkeep?.stretches || []).map(({ from_m, to_m, condition }) =>
      h(`path.health.${CONDITIONS[condition][1]}`, { d: chart.path(route_id, from_m, to_m) })
    ),
    h("path.chosen", { d: [chart.path(route_id), ...arrows].join("") }),
  ];
}

/** @type {import("../shell/main.js").Page} */
export function routePage({ fleet, subject }) {
  const find = () => fleet.site.value?.routes.find(({ name }) => name === subject);
  const ofRoute = { route: subject };
  const previews = new Fetched(() => call("Teaching/GetRoutePictures", ofRoute), () => find()?.route_id);
  const upkeeps = new Fetched(
    () => call("Teaching/GetUpkeep", ofRoute),
    () => `${fleet.versions.site} ${Math.floor(fleet.now / REFRESH_MS)}`,
  );
  const picker = new Picker();

  return () => {
    const route = find();
    if (!route) return empty("No such route", "It may have been renamed or deleted.");
    const [floor, hasViews] = [fleet.floor(route.floor), route.guidance.includes("GUIDANCE_VIEWS")];
    const [upkeep, mayEdit] = [hasViews ? upkeeps.value : undefined, fleet.isAdministrator && !route.lane];
    const onRoutes = (/** @type {import("../map/chart.js").Spot[]} */ spots) =>
      spots.filter((spot) => spot.route.name === subject).forEach(({ along_m }) => addPlace(route, along_m));
    const pictures = (hasViews && !route.damage && previews.value?.pictures) || [];
    return [
      heading(subject, mayEdit && button("Add a place", () => addPlace(route))),
      route.doubts.map(({ message, remedy }) => h("p.problem", {}, `${capital(message)}. To settle it, ${remedy}.`)),
      card(
        `From ${route.from} to ${route.to}, ${route.length_m.toFixed(1)} m`,
        undefined,
        floor &&
          picker.view(floor, { marks: () => marks(floor.chart, route, upkeep), ...(mayEdit && { onRoutes }) }),
        h("div.pictures", {}, pictures.map(({ along_m, jpeg }) => picture(`${along_m.toFixed(1)} m along`, jpeg))),
      ),
      upkeep && [health(fleet, route, upkeep, () => fleet.site.refresh()), versions(fleet, route, upkeep)],
    ];
  };
}
