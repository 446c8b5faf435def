// The ceiling's lights, and having robots survey them.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { count } from "../lib/words.js";
import { attempt } from "../shell/notices.js";
import { deleting } from "./deleting.js";
import { button, card, empty, table } from "./layout.js";
import { isOnline, order } from "./robot.js";

/** A site may have thousands. */
const MAX_ROWS = 200;

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {() => import("../lib/dom.js").Sketch}
 */
export function lightsCard(fleet) {
  const known = new Fetched(async () => (await call("Maps/GetLights")).lights, () => fleet.versions.site);
  return () => {
    const lights = known.value || [];
    const able = fleet.robotsByName().filter((robot) => isOnline(robot) && robot.capabilities.includes("lights"));
    const surveys = able.map(({ name, surveying }) =>
      button(
        surveying ? `Finish the survey by ${name}` : `Survey with ${name}`,
        () => attempt(order(name, { survey_lights: !surveying })),
      )
    );
    const rows = lights.slice(0, MAX_ROWS).map(({ x, y, height_m }, key) => ({
      key,
      cells: [x, y, height_m].map((metres) => `${metres.toFixed(2)} m`),
    }));
    const clearing = deleting("all lights", "Robots can no longer locate themselves by them.", "Maps/SetLights", {});
    return card(
      "Ceiling lights",
      fleet.isAdministrator && h("div.row", {}, surveys, lights.length > 0 && clearing),
      rows.length
        ? [h("p.muted", {}, count(lights.length, "light")), table(["x", "y", "Height"], rows)]
        : empty("No lights", "Start a survey with a robot that has a fisheye and a laser, and send it round the site."),
    );
  };
}
