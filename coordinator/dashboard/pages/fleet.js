// The first page: the map, the robots, the doors and lifts, and the work in hand.

import { h } from "../lib/dom.js";
import { count, word } from "../lib/words.js";
import { SiteMap } from "../map/map.js";
import { confirmButton, devicesCard } from "../parts/devices.js";
import { floorTag } from "../parts/floors.js";
import { withValue } from "../parts/forms.js";
import { button, card, chip, empty } from "../parts/layout.js";
import { openMission } from "../parts/mission.js";
import { newMission } from "../parts/new-mission.js";
import { address, battery, doing, stopOrRelease } from "../parts/robot.js";
import { releaseAll } from "../shell/banners.js";
import { attempt } from "../shell/notices.js";

const [MOST_ROBOTS, MOST_MISSIONS] = [30, 5];
/** A larger fleet gets a search field. */
const FEW_ROBOTS = 8;

/** @type {import("../shell/main.js").Page} */
export function fleetPage({ fleet }) {
  const map = new SiteMap(fleet);
  let search = "";

  const robotItem = (/** @type {import("../lib/protocol.js").Robot} */ robot) =>
    h(
      "li.item",
      { key: robot.name, "aria-label": robot.name },
      h(
        "div.heading",
        {},
        h(
          "div.row",
          {},
          h("a.name", { href: address("robot", robot.name) }, robot.name),
          chip(robot.state),
          floorTag(fleet, robot),
        ),
        battery(robot),
      ),
      h("div.heading", {}, h("span.muted", {}, doing(fleet, robot)), fleet.mayOperate && stopOrRelease(robot)),
      fleet.mayOperate && robot.door_to_open && h("div.row", {}, confirmButton(robot.door_to_open)),
    );

  const robotsCard = (/** @type {import("../lib/protocol.js").Robot[]} */ robots) => {
    const found = robots.filter(({ name, state }) => `${name} ${word(state)}`.toLowerCase().includes(search));
    const stopped = robots.filter((robot) => word(robot.state) === "stopped");
    const oninput = withValue((text) => (search = text.toLowerCase()));
    return card(
      "Robots",
      fleet.mayOperate && stopped.length > 1 && !fleet.latest?.stop &&
        button("Release all", () => attempt(releaseAll())),
      robots.length > FEW_ROBOTS &&
        h("input", { type: "search", "aria-label": "Find a robot", placeholder: "Name or state", oninput }),
      robots.length
        ? h("ul", {}, found.slice(0, MOST_ROBOTS).map(robotItem))
        : empty("No robots yet", "A robot shows up here as soon as its agent has started."),
      found.length > MOST_ROBOTS && h("small", {}, `and ${found.length - MOST_ROBOTS} more`),
    );
  };

  return (site) => {
    const [robots, missions] = [fleet.robotsByName(), fleet.openMissions.value || []];
    const [floor, maySend] = [fleet.shownFloor(site), fleet.mayOperate && site.routes.length > 0];
    return [
      map.view(site, {
        floor,
        onFloor: (chosen) => (fleet.chosenFloor = chosen),
        robots,
        onPlace: maySend ? (place) => newMission(fleet, site, { place }) : undefined,
      }),
      h(
        "div.stack.side",
        {},
        robotsCard(robots),
        card(
          "Missions",
          maySend && button("New mission", () => newMission(fleet, site), "primary"),
          missions.length
            ? h("ul", {}, missions.slice(0, MOST_MISSIONS).map((mission) => openMission(mission, fleet)))
            : h("p.muted", {}, "Nothing is under way."),
          missions.length > MOST_MISSIONS &&
            h("a", { href: "#/missions" }, `See all ${count(missions.length, "mission")}`),
        ),
        devicesCard(fleet, floor),
      ),
    ];
  };
}
