// What the dashboard knows of the site, kept up to date from the coordinator's live stream.

import { call, collect, hasCode, pictureUrl, stream } from "../lib/api.js";
import { redraw } from "../lib/dom.js";
import { Fetched, repeat } from "../lib/time.js";
import { word } from "../lib/words.js";
import { Chart } from "../map/chart.js";

/**
 * @typedef {import("../lib/protocol.js").Robot} Robot
 * @typedef {import("../lib/protocol.js").Update} Update
 * @typedef {import("../lib/protocol.js").FleetEvent} FleetEvent
 * @typedef {{url: string, width: number, height: number}} Pictured
 * @typedef {import("../lib/protocol.js").FloorPlan & Pictured} Backdrop
 * @typedef {{at_ms: number, confidence: number}} Sample
 */

/**
 * @typedef {import("../lib/protocol.js").SiteSummary & {
 *   places: import("../lib/protocol.js").Place[], routes: import("../lib/protocol.js").Route[],
 *   zones: import("../lib/protocol.js").Zone[], saved: import("../lib/protocol.js").SavedMission[],
 *   photos: import("../lib/protocol.js").Photo[],
 *   backdrop?: Backdrop, mapping: import("../lib/protocol.js").SiteMap, chart: Chart, laserChart: Chart}} Site
 */

/** The coordinator sends an update at least every two seconds. */
const SILENCE_MS = 6000;
const RETRY_MS = 1000;
/** How far back the plot of confidence reaches. */
export const HISTORY_MS = 60000;
const OPEN_STATES = ["QUEUED", "RUNNING", "PAUSED"].map((state) => `MISSION_STATE_${state}`);

/**
 * @template {{picture: string}} T
 * @param {T | undefined} holder
 * @returns {Promise<T & Pictured | undefined>}
 */
async function pictured(holder) {
  if (!holder || !holder.picture) return undefined;
  const image = Object.assign(new Image(), { src: pictureUrl(holder.picture) });
  return image.decode().then(
    () => ({ ...holder, url: image.src, width: image.width, height: image.height }),
    () => undefined,
  );
}

/** @type {import("../lib/protocol.js").SiteMap} */
const NO_MAP = { merged_robots: [], unmerged_robots: [], loose_maps: 0 };

/**
 * The site is shown without a file that is damaged, so that it can be replaced there.
 * @template T
 * @param {T} substitute
 * @returns {(error: unknown) => T}
 */
const unlessDamaged = (substitute) => (error) => {
  if (!hasCode(error, "data_loss")) throw error;
  return substitute;
};

/** @returns {Promise<Site>} */
async function loadSite() {
  const [summary, { places }, lines, { zones }, saved, { photos }, backdrop, mapping] = await Promise.all([
    call("Site/GetSite"),
    call("Site/ListPlaces"),
    collect("Site/GetLayout"),
    call("Site/ListZones"),
    collect("Missions/ListSavedMissions"),
    call("Photos/ListPhotos"),
    call("Site/GetFloorPlan").then(pictured, unlessDamaged(undefined)),
    call("Maps/GetMap").catch(unlessDamaged(NO_MAP)),
  ]);
  const routes = lines.map((line) => line.route).sort((a, b) => a.name.localeCompare(b.name));
  const grid = await pictured(mapping.grid);
  const laser = grid && { grid, places, frame: summary.map_frame };
  const [chart, laserChart] = [new Chart(lines, backdrop, laser), new Chart(lines, undefined, laser)];
  return { ...summary, places, routes, zones, saved, photos, backdrop, mapping, chart, laserChart };
}

export class Fleet {
  /**
   * @param {import("../lib/protocol.js").Caller} caller
   * @param {{onEvent: (event: FleetEvent) => void, onSignedOut: () => void}} listeners
   */
  constructor(caller, listeners) {
    this.caller = caller;
    this.listeners = listeners;
    this.isAdministrator = word(caller.role) === "administrator";
    this.mayOperate = this.isAdministrator || word(caller.role) === "operator";
    /** @type {"connecting" | "live" | "away"} */
    this.link = "connecting";
    /** @type {Map<string, Robot>} */
    this.robots = new Map();
    /** @type {Map<string, Sample[]>} */
    this.confidence = new Map();
    /** @type {Update | undefined} */
    this.latest = undefined;
    /** Each changes whenever what it names may have. */
    this.versions = { site: 0, missions: 0, alerts: 0 };

    this.site = new Fetched(loadSite, () => this.versions.site);
    this.openMissions = new Fetched(
      async () => (await call("Missions/ListMissions", { states: OPEN_STATES })).missions,
      // Progress is no event, so it is asked for once a second.
      () => `${this.versions.missions} ${this.isBusy() && Math.floor(this.now / 1000)}`,
    );
    this.newestAlerts = new Fetched(
      async () => (await call("Alerts/ListAlerts", { newest_first: true, page_size: 100 })).alerts,
      () => this.versions.alerts,
    );
  }

  /**
   * The coordinator's time.
   * @returns {number}
   */
  get now() {
    return this.latest ? this.latest.at_ms : 0;
  }

  /** @returns {Robot[]} */
  robotsByName() {
    return [...this.robots.values()].sort((a, b) => a.name.localeCompare(b.name, [], { numeric: true }));
  }

  /**
   * @param {Robot} robot
   * @returns {import("../lib/protocol.js").Mission | undefined}
   */
  missionOf(robot) {
    return (this.openMissions.value || []).find((mission) => mission.id === robot.mission_id);
  }

  /**
   * Follows the stream until the signal. A hidden tab lets go of it, because a browser opens only six
   * connections to a host, and the stop button must find one free.
   * @param {AbortSignal} signal
   * @returns {Promise<void>}
   */
  follow(signal) {
    return repeat(RETRY_MS, signal, async () => {
      if (document.hidden) return;
      await this.watch(signal).catch((error) => hasCode(error, "unauthenticated") && this.listeners.onSignedOut());
      this.link = document.hidden ? "connecting" : "away";
    });
  }

  /**
   * @private
   * @returns {boolean}
   */
  isBusy() {
    /** @type {unknown[]} */
    const open = this.openMissions.latest || [];
    return open.length > 0;
  }

  /**
   * @private
   * @param {AbortSignal} signal
   * @returns {Promise<void>}
   */
  async watch(signal) {
    const link = new AbortController();
    let watchdog = setTimeout(() => link.abort(), SILENCE_MS);
    await stream("Telemetry/Watch", { after_event_id: this.latest && this.latest.last_event_id }, (update) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => link.abort(), SILENCE_MS);
      if (signal.aborted || document.hidden) link.abort();
      else this.take(update);
    }, { signal: link.signal });
  }

  /**
   * @private
   * @param {Update} update
   * @returns {void}
   */
  take(update) {
    const isNewLink = this.link !== "live";
    if (isNewLink || !this.latest || update.site_revision !== this.latest.site_revision) this.versions.site++;
    if (isNewLink || update.events.some((event) => event.mission)) this.versions.missions++;
    if (isNewLink || update.events.some((event) => event.alert)) this.versions.alerts++;
    [this.link, this.latest] = ["live", update];

    if (update.complete) this.robots.clear();
    update.removed_robots.forEach((name) => this.robots.delete(name));
    for (const robot of update.robots) {
      this.robots.set(robot.name, robot);
      if (!robot.fix) continue;
      const recent = (this.confidence.get(robot.name) || []).filter(({ at_ms }) => at_ms > this.now - HISTORY_MS);
      this.confidence.set(robot.name, [...recent, { at_ms: this.now, confidence: robot.fix.confidence }]);
    }
    update.events.forEach(this.listeners.onEvent);
    redraw();
  }
}
