// The photos that robots can be sent to look for.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";
import { deleting } from "./deleting.js";
import { field, input, segments, select } from "./forms.js";
import { button, card, empty, picture, table } from "./layout.js";
import { newMission } from "./new-mission.js";
import { isOnline } from "./robot.js";

/**
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../shell/fleet.js").Fleet} Fleet
 */

/** The coordinator keeps no more, and a phone's photo would be too large to send. */
const MAX_SIDE_PX = 704;
const [UPLOAD, TAKE] = ["Upload a file", "Use what a robot sees"];

/**
 * @param {File} file
 * @returns {Promise<string>} A small PNG file, in base 64
 */
async function shrunk(file) {
  const bitmap = await createImageBitmap(file).catch(() => {
    throw new Error(`${file.name} is not a picture that this browser can read.`);
  });
  const scale = Math.min(1, MAX_SIDE_PX / Math.max(bitmap.width, bitmap.height));
  const [width, height] = [bitmap.width, bitmap.height].map((side) => Math.ceil(scale * side - 1e-6));
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.imageSmoothingQuality = "high";
  context.drawImage(bitmap, 0, 0, width, height);
  return canvas.toDataURL().split(",")[1];
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @returns {void}
 */
function newPhoto(fleet, { places }) {
  const robots = fleet.robotsByName().filter((robot) => isOnline(robot) && robot.capabilities.includes("camera"));
  const chargers = places.filter(({ kind }) => kind === "PLACE_KIND_CHARGER").map(({ name }) => name);
  let source = UPLOAD;
  /** @type {File | undefined} */
  let file;
  const onchange = (/** @type {{target: HTMLInputElement}} */ { target }) => ([file] = target.files || []);
  ask({
    title: "New photo",
    body: () => [
      h("p", {}, "Take it from where the robot should stop, and fill it with something flat and patterned."),
      input("Name", "name"),
      robots.length > 0 && segments([UPLOAD, TAKE], source, (chosen) => (source = chosen)),
      source === UPLOAD
        ? field("Picture", h("input", { type: "file", accept: "image/*", required: true, onchange }))
        : select("Robot", "robot", robots.map(({ name }) => name)),
      chargers.length > 0 && select("It shows the dock of", "dock", [["", "No charger"], ...chargers]),
    ],
    action: "Add",
    submit: async ({ name, robot, dock }) => {
      const seen = async () => (await call("Robots/GetRobotPictures", { robot })).seen;
      const picture = await (file && !robot ? shrunk(file) : seen());
      return call("Photos/AddPhoto", { name, dock: dock || undefined, picture });
    },
  });
}

/**
 * @param {string} name
 * @returns {Promise<void>}
 */
async function showPhoto(name) {
  const photo = await call("Photos/GetPhoto", { name });
  ask({ title: name, body: () => h("div.pictures", {}, picture("As robots get it", photo.picture)) });
}

/**
 * @param {Fleet} fleet
 * @param {Site} site
 * @returns {import("../lib/dom.js").Sketch}
 */
export function photos(fleet, site) {
  const rows = site.photos.map(({ name, dock, damage }) => ({
    key: name,
    cells: [
      [name, damage && [" ", h("span.chip.failed", {}, "Damaged")]],
      dock ? `The dock of ${dock}` : "A goal",
      h(
        "div.row.end",
        {},
        button("Show", () => attempt(showPhoto(name))),
        fleet.mayOperate && [
          button("Send a robot", () => newMission(fleet, site, { photo: name })),
          deleting(name, "No mission may name it.", "Photos/DeletePhoto", { name }),
        ],
      ),
    ],
  }));
  return card(
    "Photos",
    fleet.mayOperate && button("New photo", () => newPhoto(fleet, site), "primary"),
    rows.length
      ? table(["Name", "Shows", ""], rows)
      : empty("No photos", "A robot can find what a photo shows and drive up to it, with no route."),
  );
}
