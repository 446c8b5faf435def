// What robots want an operator to look at, with their pictures.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, moment, word } from "../lib/words.js";
import { button, chip, empty, heading, picture } from "../parts/layout.js";
import { Paging } from "../parts/paging.js";
import { address } from "../parts/robot.js";
import { attempt, tell } from "../shell/notices.js";

/** @typedef {import("../lib/protocol.js").Alert} Alert */

/** Where this browser keeps the time of the newest alert that it has shown. */
const SEEN = "cicerone.alerts.seen";
const KINDS_WITH_PICTURES = ["blocked", "changed"];

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {number}
 */
export function unseenAlerts(fleet) {
  const seenMs = Number(localStorage.getItem(SEEN));
  return ((fleet.latest && fleet.newestAlerts.value) || []).filter((alert) => alert.at_ms > seenMs).length;
}

/**
 * @param {Alert} alert
 * @returns {unknown}
 */
function accept({ id }) {
  const accepted = call("Teaching/AcceptChange", { alert_id: id });
  return attempt(accepted.then(() => tell("Patrols compare with what was seen there from now on.")));
}

/** @type {import("../shell/main.js").Page} */
export function alertsPage({ fleet }) {
  /** @type {Paging<Alert>} */
  const alerts = new Paging(async (page) => {
    const { alerts } = await call("Alerts/ListAlerts", { ...page, newest_first: true });
    if (alerts.length && !page.before_id) localStorage.setItem(SEEN, String(alerts[0].at_ms));
    return alerts;
  }, () => fleet.versions.alerts);
  /** @type {Map<number, Fetched<{seen: string, taught: string}>>} */
  const pictures = new Map();

  const picturesOf = (/** @type {Alert} */ { id, kind }) => {
    if (!KINDS_WITH_PICTURES.includes(word(kind))) return undefined;
    const fetched = pictures.get(id) || new Fetched(() => call("Alerts/GetAlertPictures", { id }));
    pictures.set(id, fetched);
    const { seen, taught } = fetched.value || {};
    return h("div.pictures", {}, seen && picture("What it saw", seen), taught && picture("How it was taught", taught));
  };
  const item = (/** @type {Alert} */ alert) =>
    h(
      "li.card.alert",
      { key: alert.id },
      h(
        "div.stack",
        {},
        h(
          "div.row",
          {},
          chip(alert.kind),
          alert.robot && h("a.name", { href: address("robot", alert.robot) }, alert.robot),
        ),
        h("p", {}, capital(alert.message)),
        h(
          "small",
          {},
          moment(alert.at_ms),
          alert.route && [
            ` · ${(alert.along_m || 0).toFixed(1)} m along `,
            h("a", { href: address("route", alert.route) }, alert.route),
          ],
        ),
        fleet.mayOperate && word(alert.kind) === "changed" &&
          h("div.row", {}, button("Accept as the new normal", () => accept(alert))),
      ),
      picturesOf(alert),
    );

  return () => [
    heading("Alerts"),
    alerts.view(
      (page) => h("ul.stack", {}, page.map(item)),
      h(
        "div.card",
        {},
        empty(
          "All is well",
          "A robot that is blocked, lost or low on charge says so here, as does a patrol that sees a change.",
        ),
      ),
    ),
  ];
}
