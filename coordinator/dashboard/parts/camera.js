// A robot's camera, beside the view that it is steering by.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { repeat } from "../lib/time.js";
import { picture } from "./layout.js";
import { isOnline } from "./robot.js";

const PAUSE_MS = 200;
const NONE = { seen: "", remembered: "" };

/**
 * Fetches pictures for as long as the page is open and in sight. One that is out of date is not shown,
 * since somebody may be driving by it.
 * @param {import("../shell/main.js").Visit} visit
 * @returns {(options: {withMemory: boolean}) => import("../lib/dom.js").Sketch}
 */
export function camera({ fleet, subject, closed }) {
  let pictures = NONE;
  repeat(PAUSE_MS, closed, async () => {
    const robot = fleet.robots.get(subject);
    const isWorthAsking = robot && !robot.vehicle && isOnline(robot) && fleet.link === "live";
    pictures = isWorthAsking ? await call("Robots/GetRobotPictures", { robot: subject }).catch(() => NONE) : NONE;
  });
  return ({ withMemory }) =>
    h(
      "div.pictures",
      {},
      picture("What it sees", fleet.link === "live" ? pictures.seen : "", "No picture from the camera"),
      withMemory && picture("What it remembers", pictures.remembered, "Shown while it follows a route"),
    );
}
