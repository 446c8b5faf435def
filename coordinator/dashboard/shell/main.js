// The dashboard's frame: signing in, the navigation, and which page is open.

import { explain, session, takeLinkToken } from "../lib/api.js";
import { h, redraw, show } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { accessPage } from "../pages/access.js";
import { alertsPage } from "../pages/alerts.js";
import { buildingPage } from "../pages/building.js";
import { fleetPage } from "../pages/fleet.js";
import { missionPage } from "../pages/mission.js";
import { missionsPage } from "../pages/missions.js";
import { reportsPage } from "../pages/reports.js";
import { runForRequester } from "../pages/requests.js";
import { robotPage } from "../pages/robot.js";
import { routePage } from "../pages/route.js";
import { sitePage } from "../pages/site.js";
import { teachPage } from "../pages/teach.js";
import { icon } from "../parts/icons.js";
import { banners } from "./banners.js";
import { closeDialog, dialogView, isAsking } from "./dialog.js";
import { Fleet } from "./fleet.js";
import { noticesView, tellOf } from "./notices.js";
import { signIn } from "./sign-in.js";
import { topBar } from "./top-bar.js";

/**
 * @typedef {{fleet: Fleet, subject: string, closed: AbortSignal}} Visit
 *   `subject` is the name after the page's own in the address, as in #/robot/NAME.
 * @typedef {(visit: Visit) => (site: import("./fleet.js").Site) => import("../lib/dom.js").Content} Page
 */

/** @type {Record<string, {open: Page, label?: string, under?: string, isForAdministrators?: boolean}>} */
const PAGES = {
  fleet: { open: fleetPage, label: "Fleet" },
  robot: { open: robotPage, under: "fleet" },
  route: { open: routePage, under: "site" },
  missions: { open: missionsPage, label: "Missions" },
  mission: { open: missionPage, under: "missions" },
  alerts: { open: alertsPage, label: "Alerts" },
  reports: { open: reportsPage, label: "Reports" },
  teach: { open: teachPage, label: "Teach", isForAdministrators: true },
  site: { open: sitePage, label: "Site" },
  building: { open: buildingPage, label: "Building" },
  access: { open: accessPage, label: "Access" },
};

/**
 * @param {Fleet} fleet
 * @returns {string[]}
 */
const pagesFor = (fleet) =>
  Object.keys(PAGES).filter((name) => fleet.isAdministrator || !PAGES[name].isForAdministrators);

/**
 * Opens the page that the address names.
 * @param {Fleet} fleet
 * @returns {{name: string, subject: string, closing: AbortController, view: ReturnType<Page>}}
 */
function openPage(fleet) {
  const [, asked, rest = ""] = location.hash.split("/");
  const name = pagesFor(fleet).includes(asked) ? asked : "fleet";
  const subject = new URLSearchParams(`name=${rest}`).get("name") || "";
  const closing = new AbortController();
  return { name, subject, closing, view: PAGES[name].open({ fleet, subject, closed: closing.signal }) };
}

/**
 * @param {Fleet} fleet
 * @param {string} current
 * @returns {import("../lib/dom.js").Sketch}
 */
function navigation(fleet, current) {
  const open = fleet.latest?.open_alerts || 0;
  return h(
    "nav",
    { inert: isAsking() },
    pagesFor(fleet).filter((name) => PAGES[name].label).map((name) =>
      h(
        "a",
        { href: `#/${name}`, "aria-current": name === (PAGES[current].under || current) && "page" },
        icon(name),
        PAGES[name].label,
        name === "alerts" && open > 0 && h("span.badge", {}, String(open)),
      )
    ),
  );
}

/**
 * @param {import("../lib/protocol.js").Caller} caller
 * @returns {void}
 */
function run(caller) {
  const fleet = new Fleet(caller, { onEvent: tellOf, onSignedOut: () => location.reload() });
  fleet.follow(new AbortController().signal);
  let page = openPage(fleet);
  addEventListener("pagehide", () => page.closing.abort());
  addEventListener("pageshow", (event) => event.persisted && location.reload());
  addEventListener("hashchange", () => {
    if (location.hash.startsWith("#token=")) location.reload();
    page.closing.abort();
    closeDialog();
    page = openPage(fleet);
    redraw();
  });
  show(() => {
    const site = fleet.latest && fleet.site.value;
    return h(
      "div.shell",
      { class: fleet.link },
      topBar(fleet, fleet.robots.has(page.subject) ? page.subject : undefined),
      navigation(fleet, page.name),
      h(
        "main",
        { key: `${page.name} ${page.subject}`, inert: isAsking() },
        banners(fleet),
        h(`div.page.${page.name}-page`, {}, site ? page.view(site) : h("p.muted", {}, "Loading the site…")),
      ),
      dialogView(),
      noticesView(),
    );
  });
}

/** @returns {Promise<void>} */
async function start() {
  const token = takeLinkToken();
  let problem = "";
  let caller = await (token ? session("POST", { token }) : session("GET")).catch((error) => {
    problem = explain(error);
    return null;
  });
  while (!caller || ["visitor", "robot", "device"].includes(word(caller.role))) {
    caller = await signIn(caller ? "That token is for a robot, a screen or a device, not for the dashboard." : problem);
  }
  if (word(caller.role) === "requester") runForRequester(caller);
  else run(caller);
}

start();
