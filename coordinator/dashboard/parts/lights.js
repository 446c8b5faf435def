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
 * @returns {(floor: {name: string}) => import("../lib/dom.js").Sketch}
 */
export function lightsCard(fleet) {
  let floor = "";
  const known = new Fetched(() => call("Maps/GetLights", { floor }), () => `${fleet.versions.site} ${floor}`);
  return (shown) => {
    floor = shown.name;
    const lights = known.value?.floor === floor ? known.value.lights : [];
    const able = fleet.robotsOn(floor).filter((robot) => isOnline(robot) && robot.capabilities.includes("lights"));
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
    const consequence = "Robots on this floor can no longer locate themselves by them.";
    const clearing = deleting("all lights", consequence, "Maps/SetLights", { floor });
    return card(
      "Ceiling lights",
      fleet.isAdministrator && h("div.row", {}, surveys, lights.length > 0 && clearing),
      rows.length
        ? [h("p.muted", {}, count(lights.length, "light")), table(["x", "y", "Height"], rows)]
        : empty("No lights", "Start a survey with a robot that has a fisheye and a laser, and send it round the site."),
    );
  };
}
