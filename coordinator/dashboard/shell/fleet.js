// What the dashboard knows of the site, kept up to date from the coordinator's live stream.

import { call, collect, hasCode, pictureUrl, stream } from "../lib/api.js";
import { useZone } from "../lib/calendar.js";
import { redraw } from "../lib/dom.js";
import { Fetched, repeat } from "../lib/time.js";
import { byName, word } from "../lib/words.js";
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
 * @typedef {import("../lib/protocol.js").Place} Place
 * @typedef {{places: Place[], waypoints: Place[], routes: import("../lib/protocol.js").Route[],
 *   lines: import("../lib/protocol.js").RouteLine[], zones: import("../lib/protocol.js").Zone[]}} Network
 *   No mission goes to a waypoint, so those are kept apart from the places.
 * @typedef {import("../lib/protocol.js").SiteSummary & Network & {
 *   saved: import("../lib/protocol.js").SavedMission[], photos: import("../lib/protocol.js").Photo[]}} Site
 * @typedef {Network & {name: string, backdrop?: Backdrop, mapping: import("../lib/protocol.js").SiteMap,
 *   chart: Chart, laserChart: Chart}} Floor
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
  const [summary, { places: all }, lines, { zones }, saved, { photos }] = await Promise.all([
    call("Site/GetSite"),
    call("Site/ListPlaces", { all: true }),
    collect("Site/GetLayout"),
    call("Site/ListZones"),
    collect("Missions/ListSavedMissions"),
    call("Photos/ListPhotos"),
  ]);
  useZone(summary.time_zone);
  const routes = byName(lines.map((line) => line.route));
  const [waypoints, places] = [true, false].map((is) => all.filter(({ kind }) => (word(kind) === "waypoint") === is));
  return { ...summary, places, waypoints, routes, lines, zones, saved, photos };
}

/**
 * The part of a site that is on one floor. A ramp is among the routes of both of its floors.
 * @param {Site} site
 * @param {string} floor
 * @returns {Network}
 */
function networkOn(site, floor) {
  const isHere = (/** @type {{floor: string}} */ thing) => thing.floor === floor;
  const [places, waypoints] = [site.places.filter(isHere), site.waypoints.filter(isHere)];
  const placeNames = new Set([...places, ...waypoints].map(({ name }) => name));
  const routes = site.routes.filter(({ from, to }) => placeNames.has(from) || placeNames.has(to));
  const routeNames = new Set(routes.map(({ name }) => name));
  const zones = site.zones.filter(({ along, around, group }) =>
    (around ? [around.place] : group?.places || []).some((name) => placeNames.has(name)) ||
    (along ? [along.route] : group?.routes || []).some((name) => routeNames.has(name))
  );
  return { places, waypoints, routes, lines: site.lines.filter(isHere), zones };
}

/**
 * @param {Site} site
 * @param {string} name
 * @returns {Promise<Floor>}
 */
async function loadFloor(site, name) {
  const [backdrop, mapping] = await Promise.all([
    call("Site/GetFloorPlan", { floor: name }).then(pictured, unlessDamaged(undefined)),
    call("Maps/GetMap", { floor: name }).catch(unlessDamaged(NO_MAP)),
  ]);
  const [network, grid] = [networkOn(site, name), await pictured(mapping.grid)];
  const frame = site.floors.find((floor) => floor.name === name)?.map_frame;
  const laser = grid && { grid, places: [...network.places, ...network.waypoints], frame };
  const [chart, laserChart] = [backdrop, undefined].map((plan) => new Chart(name, network.lines, plan, laser));
  return { ...network, name, backdrop, mapping, chart, laserChart };
}

/**
 * @template {{name: string}} T
 * @param {Map<string, T>} known
 * @param {T[]} changed
 * @param {string[]} removed
 * @returns {void}
 */
function revise(known, changed, removed) {
  removed.forEach((name) => known.delete(name));
  changed.forEach((thing) => known.set(thing.name, thing));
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
    /** @type {Map<string, import("../lib/protocol.js").Door>} */
    this.doors = new Map();
    /** @type {Map<string, import("../lib/protocol.js").Lift>} */
    this.lifts = new Map();
    /** @type {Map<string, Sample[]>} */
    this.confidence = new Map();
    /** @type {Update | undefined} */
    this.latest = undefined;
    /** Each changes whenever what it names may have. */
    this.versions = { site: 0, missions: 0, alerts: 0 };

    this.site = new Fetched(loadSite, () => this.versions.site);
    /** @type {Map<string, Fetched<Floor>>} */
    this.floors = new Map();
    /** The floor that the user last chose, on any page. */
    this.chosenFloor = "";
    this.openMissions = new Fetched(
      async () => (await call("Missions/ListMissions", { states: OPEN_STATES })).missions,
      // Progress is no event, so it is asked for once a second.
      () => `${this.versions.missions} ${this.isBusy() && Math.floor(this.now / 1000)}`,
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
    return byName(this.robots.values());
  }

  /**
   * @param {string} floor
   * @returns {Robot[]}
   */
  robotsOn(floor) {
    const isOnlyFloor = this.site.value?.floors.length === 1;
    return this.robotsByName().filter((robot) => isOnlyFloor || robot.floor === floor);
  }

  /**
   * The name of the floor that was chosen, or else of the one that is nearest to the ground.
   * @param {Site} site
   * @returns {string}
   */
  shownFloor({ floors }, chosen = this.chosenFloor) {
    const [ground] = [...floors].sort((a, b) => Math.abs(a.elevation_m) - Math.abs(b.elevation_m));
    return floors.some(({ name }) => name === chosen) ? chosen : ground.name;
  }

  /**
   * A floor's pictures are large, so they are fetched only while it is looked at.
   * @param {string} name
   * @returns {Floor | undefined}
   */
  floor(name) {
    const site = () => /** @type {Site} */ (this.site.value);
    const fetched = this.floors.get(name) || new Fetched(() => loadFloor(site(), name), site);
    this.floors.set(name, fetched);
    return fetched.value;
  }

  /**
   * @param {string} floor
   * @returns {boolean}
   */
  hasAlarm(floor) {
    const floors = this.latest?.alarm?.floors;
    return floors !== undefined && (floors.length === 0 || floors.includes(floor));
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
    const hasRouteAlert = update.events.some(({ alert }) => alert && word(alert.kind) === "route");
    if (isNewLink || hasRouteAlert || update.site_revision !== this.latest?.site_revision) this.versions.site++;
    if (isNewLink || update.events.some((event) => event.mission)) this.versions.missions++;
    if (isNewLink || update.alerts_revision !== this.latest?.alerts_revision) this.versions.alerts++;
    [this.link, this.latest] = ["live", update];

    if (update.complete) [this.robots, this.doors, this.lifts].forEach((known) => known.clear());
    revise(this.robots, update.robots, update.removed_robots);
    revise(this.doors, update.doors, update.removed_doors);
    revise(this.lifts, update.lifts, update.removed_lifts);
    for (const robot of update.robots) {
      if (!robot.fix) continue;
      const recent = (this.confidence.get(robot.name) || []).filter(({ at_ms }) => at_ms > this.now - HISTORY_MS);
      this.confidence.set(robot.name, [...recent, { at_ms: this.now, confidence: robot.fix.confidence }]);
    }
    update.events.forEach(this.listeners.onEvent);
    redraw();
  }
}
