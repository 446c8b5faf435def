// What an operator should look at: where it is, its pictures, and what can be done about it.

import { call } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, word } from "../lib/words.js";
import { describeSpot, SpotMap } from "../map/spots.js";
import { floorSwitcher } from "../parts/floors.js";
import { segments } from "../parts/forms.js";
import { button, card, chip, empty, heading, picture } from "../parts/layout.js";
import { Paging } from "../parts/paging.js";
import { receiversCard } from "../parts/receivers.js";
import { remedyButtons } from "../parts/remedies.js";
import { address } from "../parts/robot.js";
import { attempt } from "../shell/notices.js";

/** @typedef {import("../lib/protocol.js").Alert} Alert */

/** @type {Record<string, object>} */
const VIEWS = {
  All: {},
  Unresolved: { states: ["ALERT_STATE_OPEN", "ALERT_STATE_ACKNOWLEDGED"] },
  Critical: { severity: "SEVERITY_CRITICAL" },
};

/**
 * @param {Alert} alert
 * @returns {string}
 */
function standing({ state, acknowledged_by, resolved_by }) {
  if (word(state) === "resolved") return resolved_by ? `Resolved by ${resolved_by}` : "Resolved";
  return acknowledged_by ? `Acknowledged by ${acknowledged_by}` : "Open";
}

/**
 * @param {Alert} alert
 * @returns {import("../lib/dom.js").Sketch}
 */
function origin({ id, at_ms, spot, mission_id }) {
  const where = spot && describeSpot(spot);
  return h(
    "small",
    {},
    `Alert ${id} · ${moment(at_ms)}`,
    spot && [" · ", spot.route ? h("a", { href: address("route", spot.route) }, where) : where],
    mission_id && [" · ", h("a", { href: address("mission", String(mission_id)) }, `mission ${mission_id}`)],
  );
}

/**
 * @param {Alert} alert
 * @returns {import("../map/spots.js").Circle[]}
 */
function circle({ id, spot, severity, message, state }) {
  const tone = word(state) === "resolved" ? "resolved" : word(severity);
  return spot ? [{ spot, radiusPx: 14, tone, hint: message, label: String(id) }] : [];
}

/** @type {import("../shell/main.js").Page} */
export function alertsPage({ fleet }) {
  const [map, receivers] = [new SpotMap(), receiversCard(fleet)];
  let view = "All";
  /** @type {Paging<Alert>} */
  const alerts = new Paging(
    async (page) => (await call("Alerts/ListAlerts", { ...page, ...VIEWS[view], newest_first: true })).alerts,
    () => `${fleet.versions.alerts} ${fleet.versions.missions}`,
    () => view,
  );
  /** @type {Map<number, Fetched<{seen: string, taught: string}>>} */
  const pictures = new Map();

  const picturesOf = (/** @type {Alert} */ { id }) => {
    const fetched = pictures.get(id) || new Fetched(() => call("Alerts/GetAlertPictures", { id }));
    pictures.set(id, fetched);
    const { seen, taught } = fetched.value || {};
    return h("div.pictures", {}, seen && picture("What it saw", seen), taught && picture("How it was taught", taught));
  };

  const item = (/** @type {Alert} */ alert, /** @type {import("../shell/fleet.js").Site} */ site) => {
    const [{ id, robot }, state] = [alert, word(alert.state)];
    const mark = (/** @type {string} */ verb) => () => attempt(call(`Alerts/${verb}Alert`, { id }));
    return h(
      `li.card.alert.is-${state}.${word(alert.severity)}`,
      { key: id },
      h(
        "div.stack",
        {},
        h(
          "div.row",
          {},
          chip(alert.severity),
          chip(alert.kind),
          robot && h("a.name", { href: address("robot", robot) }, robot),
          h("span.muted", {}, standing(alert)),
        ),
        h("p", {}, capital(alert.message)),
        origin(alert),
        fleet.mayOperate && h(
          "div.row",
          {},
          state === "open" && button("Acknowledge", mark("Acknowledge"), "primary"),
          remedyButtons(alert, fleet, site),
          state !== "resolved" && button("Resolve", mark("Resolve"), "quiet"),
        ),
      ),
      alert.has_pictures && picturesOf(alert),
    );
  };

  return (site) => {
    const circles = (alerts.page.value || []).flatMap(circle).reverse();
    const floor = fleet.shownFloor(site, fleet.chosenFloor || circles.at(-1)?.spot.floor);
    const allIsWell = empty("All is well", "Blocked or lost robots and late or failed missions show up here.");
    return [
      heading("Alerts", segments(Object.keys(VIEWS), view, (chosen) => (view = chosen))),
      h(
        "div.beside-map",
        {},
        h(
          "div.stack",
          {},
          alerts.view((page) => h("ul.stack", {}, page.map((it) => item(it, site))), h("div.card", {}, allIsWell)),
        ),
        circles.length > 0 && card(
          "Where",
          floorSwitcher(fleet, site, floor, (chosen) => (fleet.chosenFloor = chosen)),
          map.view(fleet.floor(floor), circles),
        ),
      ),
      fleet.isAdministrator && receivers(),
    ];
  };
}
