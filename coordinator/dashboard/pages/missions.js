// The queue, saved missions and their schedules, and the history.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, describeStep, duration, moment, title } from "../lib/words.js";
import { button, card, chip, empty, heading, picture, table } from "../parts/layout.js";
import { openMission } from "../parts/mission.js";
import { newMission, submitMission } from "../parts/new-mission.js";
import { Paging } from "../parts/paging.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/** @typedef {import("../lib/protocol.js").Mission} Mission */

const ENDED_STATES = ["SUCCEEDED", "FAILED", "CANCELLED"].map((state) => `MISSION_STATE_${state}`);
const [MOST_OPEN, MOST_PICTURES] = [100, 24];

/**
 * @param {Mission["unseen_arrivals"][number]} arrival
 * @returns {string}
 */
const unseen = ({ place, uncertainty_m }) =>
  `The arrival at ${place} was not seen: the robot stopped by odometry, uncertain by ${uncertainty_m.toFixed(2)} m`;

/**
 * @param {Mission} mission
 * @returns {void}
 */
function showDetails({ id, request, steps_done, failure, picture_count, map_count, unseen_arrivals }) {
  const taken = Array.from(
    { length: Math.min(picture_count, MOST_PICTURES) },
    (_, index) => new Fetched(async () => (await call("Missions/GetMissionPicture", { id, index })).png),
  );
  const surveys = Array.from(
    { length: Math.min(map_count, MOST_PICTURES) },
    (_, index) => new Fetched(() => call("Missions/GetMissionMap", { id, index })),
  );
  ask({
    title: `No. ${id}: ${title(request)}`,
    body: () => [
      h(
        "ol.steps",
        {},
        request.steps.map((step, index) => h("li", { class: index < steps_done && "done" }, describeStep(step))),
      ),
      failure && h("p.problem", {}, capital(failure)),
      unseen_arrivals.map((arrival) => h("p.warning", {}, unseen(arrival))),
      h("div.pictures", {}, taken.map((png, index) => picture(`Picture ${index + 1}`, png.value || ""))),
      surveys.map(({ value }) =>
        value && h("div.pictures", {}, picture(`North is up, and a dot is ${value.resolution_m} m`, value.picture))
      ),
    ],
  });
}

/**
 * @param {Mission[]} missions
 * @returns {import("../lib/dom.js").Sketch}
 */
function history(missions) {
  return table(
    ["Mission", "Result", "Robot", "From", "Ended", "Took"],
    missions.map((mission) => {
      const { id, state, failure, robot, by, started_ms, ended_ms = 0 } = mission;
      const remarks = mission.unseen_arrivals.map((arrival) => h("small", {}, unseen(arrival)));
      const cells = [
        button(title(mission.request), () => showDetails(mission), "text"),
        [chip(state), failure && h("small", {}, capital(failure)), ...remarks],
        robot,
        by,
        moment(ended_ms),
        started_ms && duration((ended_ms - started_ms) / 1000),
      ];
      return { key: id, cells };
    }),
  );
}

/**
 * @param {import("../lib/protocol.js").SavedMission[]} missions
 * @param {boolean} mayOperate
 * @returns {import("../lib/dom.js").Sketch}
 */
function saved(missions, mayOperate) {
  return table(
    ["Name", "Schedule", "Next run", ""],
    missions.map(({ name, request, repeat, next_run_ms, for_visitors }) => {
      const forget = () =>
        askIfSure(
          `Delete ${name}?`,
          "Its schedule ends. Its past runs stay in the history.",
          "Delete",
          () => call("Missions/DeleteSavedMission", { name }),
        );
      const cells = [
        [
          h("strong", {}, name),
          h("small", {}, title({ steps: request.steps }), for_visitors && " · on visitor screens"),
        ],
        repeat || "When asked",
        next_run_ms && moment(next_run_ms),
        mayOperate && h(
          "div.row.end",
          {},
          button("Run now", () => attempt(submitMission(request))),
          button("Delete", forget, "quiet"),
        ),
      ];
      return { key: name, cells };
    }),
  );
}

/** @type {import("../shell/main.js").Page} */
export function missionsPage({ fleet }) {
  /** @type {Paging<Mission>} */
  const ended = new Paging(
    async (page) =>
      (await call("Missions/ListMissions", { ...page, newest_first: true, states: ENDED_STATES })).missions,
    () => fleet.versions.missions,
  );
  return (site) => {
    const open = fleet.openMissions.value || [];
    return [
      heading(
        "Missions",
        fleet.mayOperate && fleet.robots.size + site.routes.length > 0 &&
        button("New mission", () => newMission(fleet, site), "primary"),
      ),
      card(
        "Queue",
        undefined,
        open.length
          ? h("ul", {}, open.slice(0, MOST_OPEN).map((mission) => openMission(mission, fleet.mayOperate)))
          : empty("Nothing is under way", "Trips, deliveries, tours and patrols wait here until they have ended."),
        open.length > MOST_OPEN && h("small", {}, `Only the oldest ${MOST_OPEN} are shown.`),
      ),
      card(
        "Saved and scheduled",
        undefined,
        site.saved.length
          ? saved(site.saved, fleet.mayOperate)
          : empty("Nothing is saved", "Under “When”, a new mission can be saved or put on a schedule."),
      ),
      card(
        "History",
        h("a.button", { href: "/api/v1/missions.csv", download: "missions.csv" }, "Export CSV"),
        ended.view(history, empty("No mission has ended yet", "Each one is kept here, with who sent it.")),
      ),
    ];
  };
}
