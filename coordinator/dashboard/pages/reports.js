// What the fleet has done in some period.

import { call } from "../lib/api.js";
import { dayAfter, formatted, moment, onClock } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { byName, count, duration, percent, word } from "../lib/words.js";
import { describeSpot, SpotMap } from "../map/spots.js";
import { bars } from "../parts/bars.js";
import { Filters } from "../parts/filters.js";
import { floorSwitcher } from "../parts/floors.js";
import { segments } from "../parts/forms.js";
import { card, empty, heading, table } from "../parts/layout.js";

/**
 * @typedef {import("../lib/protocol.js").Report} Report
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {import("../lib/protocol.js").Slice} Slice
 * @typedef {import("../parts/bars.js").Series} Series
 */

/**
 * The days of each, today among them.
 * @type {Record<string, number>}
 */
const PERIODS = { Today: 1, Week: 7, Month: 30, Year: 365, Other: 0 };
/** @type {Record<string, Intl.DateTimeFormatOptions>} */
const LABELS = {
  hour: { hour: "2-digit", minute: "2-digit", hourCycle: "h23" },
  day: { month: "short", day: "numeric" },
  week: { month: "short", day: "numeric" },
  month: { year: "2-digit", month: "short" },
};
const [REFRESH_MS, SPOTS_LISTED] = [30000, 8];

/**
 * @param {number} metres
 * @returns {string}
 */
const distance = (metres) => (metres < 1000 ? `${Math.round(metres)} m` : `${(metres / 1000).toFixed(1)} km`);

/**
 * @param {Report} report
 * @returns {Sketch}
 */
function headlines({ missions: { succeeded, failed, cancelled, with_deadline, delivery_time, lateness }, fleet }) {
  const time = (/** @type {number | undefined} */ seconds) => (seconds === undefined ? "–" : duration(seconds));
  const facts = [
    ["Succeeded", String(succeeded), `${failed} failed, ${cancelled} cancelled`],
    ["Time to deliver", time(delivery_time.median_s), `median; 90% in ${time(delivery_time.p90_s)}`],
    ["Late", `${lateness.count} of ${with_deadline}`, lateness.count ? `by ${time(lateness.mean_s)} on average` : ""],
    ["In use", percent(fleet.utilisation || 0), "of the robots' time"],
    ["Distance", distance(fleet.distance_m), `${duration(fleet.charging_s)} on chargers`],
    ["Calls for help", String(fleet.calls_for_help), `${(fleet.calls_per_km || 0).toFixed(2)} per km`],
  ];
  const fact = (/** @type {string[]} */ [name, value, note]) =>
    h("div", {}, h("dt", {}, name), h("dd", {}, value), h("small", {}, note));
  return h("div.card", {}, h("dl.facts", {}, facts.map(fact)));
}

/**
 * @param {Report} report
 * @param {Sketch} download
 * @returns {Sketch}
 */
function charts({ slices, unit }, download) {
  const labels = slices.map(({ since_ms }) => formatted(since_ms, LABELS[word(unit)]));
  /** @type {(name: string, tone: string, of: (slice: Slice) => number | undefined) => Series} */
  const series = (name, tone, of) => ({ name, tone, values: slices.map((slice) => of(slice) || 0) });
  const outcomes = [
    series("Succeeded", "succeeded", ({ missions }) => missions.succeeded),
    series("Failed", "failed", ({ missions }) => missions.failed),
    series("Cancelled", "resolved", ({ missions }) => missions.cancelled),
  ];
  const minutes = series("Median", "info", ({ missions }) => (missions.delivery_time.median_s || 0) / 60);
  const use = series("In use", "succeeded", ({ fleet }) => 100 * (fleet.utilisation || 0));
  const late = series("Late", "warning", ({ missions }) => missions.lateness.count);
  return h(
    "div.halves.even",
    {},
    card("Missions", download, bars(labels, outcomes, "")),
    card("Time to deliver", undefined, bars(labels, [minutes], " min")),
    card("Robots in use", undefined, bars(labels, [use], "%")),
    card("Late missions", undefined, bars(labels, [late], "")),
  );
}

/**
 * @param {Report} report
 * @returns {Sketch}
 */
const robotTable = ({ robots }) =>
  table(
    ["Robot", "Succeeded", "Failed", "In use", "Held up", "Distance", "Charging", "Calls for help"],
    byName(robots).map((it) => ({
      key: it.name,
      cells: [
        h("strong", {}, it.name),
        String(it.succeeded),
        String(it.failed),
        percent(it.utilisation || 0),
        duration(it.waiting_s),
        distance(it.distance_m),
        duration(it.charging_s),
        it.calls_for_help ? `${it.calls_for_help}, or ${(it.calls_per_km || 0).toFixed(2)} per km` : "0",
      ],
    })),
  );

/**
 * @param {number} timesLost
 * @returns {string}
 */
const toneOf = (timesLost) => (timesLost ? "critical" : "warning");

/**
 * A circle's area is its share of the longest wait.
 * @param {Report} report
 * @returns {import("../map/spots.js").Circle[]}
 */
function circles({ spots }) {
  const longest = Math.max(1, ...spots.map((it) => it.waiting_s));
  return spots.map(({ spot, waiting_s, lost }) => ({
    spot,
    radiusPx: Math.max(lost ? 10 : 4, 26 * Math.sqrt(waiting_s / longest)),
    tone: toneOf(lost),
    hint: `${describeSpot(spot)}: held up for ${duration(waiting_s)}, lost ${count(lost, "time")}`,
  }));
}

/** @type {import("../shell/main.js").Page} */
export function reportsPage({ fleet }) {
  const [map, days] = [new SpotMap(), new Filters()];
  let period = "Week";
  /** @returns {Record<string, string | number>} */
  const request = () =>
    PERIODS[period] ? { since_ms: dayAfter(onClock(fleet.now).slice(0, 10), 1 - PERIODS[period]) } : days.request;
  const query = () => Object.entries(request()).map(([key, value]) => `&${key}=${value}`).join("");
  const fetched = new Fetched(
    () => call("Reports/GetReport", request()),
    () => `${query()} ${Math.floor(fleet.now / REFRESH_MS)}`,
  );
  const download = (/** @type {string} */ name) =>
    h("a.button", { href: `/api/v1/report.csv?table=${name}${query()}`, download: `${name}.csv` }, "Export CSV");

  const trouble = (/** @type {Report} */ report, /** @type {import("../shell/fleet.js").Site} */ site) => {
    const floor = fleet.shownFloor(site, fleet.chosenFloor || report.spots[0].spot.floor);
    const rows = report.spots.slice(0, SPOTS_LISTED).map(({ spot, waiting_s, lost }, key) => ({
      key,
      cells: [h(`span.swatch.${toneOf(lost)}`, {}, describeSpot(spot)), duration(waiting_s), String(lost)],
    }));
    return [
      floorSwitcher(fleet, site, floor, (chosen) => (fleet.chosenFloor = chosen)),
      h("div.halves", {}, map.view(fleet.floor(floor), circles(report)), table(["Where", "Held up", "Lost"], rows)),
    ];
  };

  return (site) => {
    const report = fetched.value;
    return [
      heading("Reports", segments(Object.keys(PERIODS), period, (chosen) => (period = chosen))),
      !PERIODS[period] && days.view(),
      report && [
        h("p.muted", {}, `From ${moment(report.since_ms)} to ${moment(report.until_ms)}`),
        headlines(report),
        charts(report, download("periods")),
        card("Robots", download("robots"), robotTable(report)),
        card(
          "Where robots wait and get lost",
          download("spots"),
          report.spots.length ? trouble(report, site) : empty("Nowhere", "No robot was held up or lost in this time."),
        ),
      ],
    ];
  };
}
