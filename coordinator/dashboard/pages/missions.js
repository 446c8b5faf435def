// The queue, saved missions and their schedules, and the history.

import { call } from "../lib/api.js";
import { moment, zoneHint } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { capital, duration, title } from "../lib/words.js";
import { Filters } from "../parts/filters.js";
import { placeOptions } from "../parts/floors.js";
import { checkbox, input } from "../parts/forms.js";
import { button, card, chip, empty, heading, table } from "../parts/layout.js";
import { lateness, missionLink, openMission, unseen } from "../parts/mission.js";
import { newMission, submitMission } from "../parts/new-mission.js";
import { Paging } from "../parts/paging.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/** @typedef {import("../lib/protocol.js").Mission} Mission */

const ENDED_STATES = ["SUCCEEDED", "FAILED", "CANCELLED"].map((state) => `MISSION_STATE_${state}`);
const MOST_OPEN = 100;

/**
 * @param {Mission[]} missions
 * @returns {import("../lib/dom.js").Sketch}
 */
function history(missions) {
  return table(
    ["Mission", "Result", "Robot", "From", "Ended", "Took"],
    missions.map((mission) => {
      const { id, state, failure, robot, by, started_ms, ended_ms = 0 } = mission;
      const late = lateness(mission) > 0 && h("span.chip.warning", {}, `${duration(lateness(mission))} late`);
      const remarks = mission.unseen_arrivals.map((arrival) => h("small", {}, unseen(arrival)));
      const cells = [
        missionLink(mission),
        [chip(state), " ", late, failure && h("small", {}, capital(failure)), ...remarks],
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
 * @param {string} name
 * @param {string | undefined} repeat
 * @param {boolean} isForVisitors
 * @returns {void}
 */
function changeSchedule(name, repeat, isForVisitors) {
  const forms = "Such as “every 30m”, “mon-fri 08:00 17:30” or “hourly from 08 to 17 on weekdays”. Empty for none.";
  ask({
    title: `Change ${name}`,
    body: () => [
      input("Schedule", "repeat", { value: repeat, required: false }, `${forms} ${zoneHint()}`),
      checkbox("Offer it on visitor screens", "for_visitors", isForVisitors),
    ],
    action: "Save",
    submit: ({ repeat, for_visitors }) =>
      call("Missions/ChangeSavedMission", { name, repeat: repeat.trim(), for_visitors: Boolean(for_visitors) }),
  });
}

/**
 * @param {import("../lib/protocol.js").SavedMission[]} missions
 * @param {boolean} mayOperate
 * @returns {import("../lib/dom.js").Sketch}
 */
function saved(missions, mayOperate) {
  return table(
    ["Name", "Schedule", "Next run", ""],
    missions.map(({ name, request, repeat, next_run_ms, for_visitors, paused }) => {
      const pause = () => attempt(call("Missions/ChangeSavedMission", { name, paused: !paused }));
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
        paused ? h("span.chip.paused", {}, "Paused") : next_run_ms && moment(next_run_ms),
        mayOperate && h(
          "div.row.end",
          {},
          button("Run now", () => attempt(submitMission(request))),
          repeat && button(paused ? "Resume" : "Pause", pause),
          button("Change", () => changeSchedule(name, repeat, for_visitors), "quiet"),
          button("Delete", forget, "quiet"),
        ),
      ];
      return { key: name, cells };
    }),
  );
}

/** @type {import("../shell/main.js").Page} */
export function missionsPage({ fleet }) {
  const filters = new Filters();
  const ofThePast = { newest_first: true, states: ENDED_STATES };
  /** @type {Paging<Mission>} */
  const ended = new Paging(
    async (page) => (await call("Missions/ListMissions", { ...page, ...ofThePast, ...filters.request })).missions,
    () => fleet.versions.missions,
    () => filters.query,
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
          ? h("ul", {}, open.slice(0, MOST_OPEN).map((mission) => openMission(mission, fleet)))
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
        h("a.button", { href: `/api/v1/missions.csv?${filters.query}`, download: "missions.csv" }, "Export CSV"),
        filters.view(
          filters.input("Search", "text", { placeholder: "Name, request id…" }),
          filters.select("Place", "place", placeOptions(site)),
          filters.select("Done by", "robot", fleet.robotsByName().map(({ name }) => name)),
          filters.input("Person", "person"),
        ),
        ended.view(
          history,
          filters.query
            ? empty("No mission matches", "Try fewer filters.")
            : empty("No mission has ended yet", "Each one is kept here, with who sent it."),
        ),
      ),
    ];
  };
}
