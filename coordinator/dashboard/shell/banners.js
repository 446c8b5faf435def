// What holds for the whole site, above every page.

import { call } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { capital, count } from "../lib/words.js";
import { alarmBanner } from "../parts/alarm.js";
import { button } from "../parts/layout.js";
import { attempt, tell } from "./notices.js";

/** A site with more damaged files than this names the rest on the Alerts page. */
const MOST_DAMAGE = 3;

/** @returns {Promise<void>} */
export async function releaseAll() {
  const { released, unreached, controlled } = await call("Robots/ReleaseAllRobots");
  const left = [...unreached, ...controlled];
  if (left.length) tell(`Released ${released.length}, but not ${left.join(", ")}.`, "bad");
  else tell(`Released ${count(released.length, "robot")}.`);
}

/**
 * @param {import("./fleet.js").Fleet} fleet
 * @returns {import("../lib/dom.js").Piece}
 */
function standing(fleet) {
  const banner = (/** @type {import("../lib/dom.js").Piece[]} */ ...parts) =>
    h("div.banner.heading", { role: "alert" }, parts);
  if (fleet.link === "away") {
    return banner(
      "The coordinator cannot be reached, so this is how things last stood. Robots stop at the end of the " +
        "space that is reserved for them. The page carries on by itself when the coordinator is back.",
    );
  }
  const stop = fleet.latest?.stop;
  if (stop) {
    return banner(
      `${stop.by} stopped the site on ${moment(stop.at_ms)}. Robots that return or join are held too.`,
      fleet.mayOperate && button("Release all", () => attempt(releaseAll())),
    );
  }
  const damaged = (fleet.site.value?.damaged || []).slice(0, MOST_DAMAGE);
  return damaged.length > 0 && banner(h("div", {}, damaged.map(({ message }) => h("p", {}, `${capital(message)}.`))));
}

/**
 * @param {import("./fleet.js").Fleet} fleet
 * @returns {import("../lib/dom.js").Sketch}
 */
export const banners = (fleet) => h("div.banners", {}, alarmBanner(fleet), standing(fleet));
