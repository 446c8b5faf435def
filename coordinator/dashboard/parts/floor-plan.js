// Uploading a floor plan, and pinning places to it.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { marker } from "../map/markers.js";
import { Viewport } from "../map/viewport.js";
import { askIfSure } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";
import { select } from "./forms.js";
import { button, card, empty } from "./layout.js";

/** @typedef {import("../lib/protocol.js").Pin} Pin */

/**
 * @param {File} file
 * @returns {Promise<string>}
 */
function base64Of(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(",")[1]);
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

/**
 * @param {string} floor
 * @param {string} picture
 * @param {Pin[]} pins
 * @returns {Promise<unknown>}
 */
const save = (floor, picture, pins) => call("Site/SetFloorPlan", { floor, picture, pins });

/**
 * @param {string} floor
 * @param {{target: HTMLInputElement}} event
 * @returns {Promise<void>}
 */
async function upload(floor, { target }) {
  const [file] = target.files || [];
  if (file && !file.size) throw new Error(`${file.name} is empty.`);
  if (file) await save(floor, await base64Of(file), []).finally(() => (target.value = ""));
}

export class FloorPlanEditor {
  constructor() {
    this.viewport = new Viewport();
    this.place = "";
  }

  /**
   * @param {import("../shell/fleet.js").Floor} floor
   * @returns {import("../lib/dom.js").Sketch}
   */
  view({ name: floor, backdrop, places, chart }) {
    const onchange = (/** @type {{target: HTMLInputElement}} */ event) => attempt(upload(floor, event));
    const chooser = h(
      "label.button.file",
      {},
      backdrop ? "Replace" : "Upload a picture",
      h("input", { type: "file", accept: "image/png,image/jpeg", onchange }),
    );
    if (!backdrop) {
      return card(
        "Floor plan",
        undefined,
        empty(
          "No floor plan",
          "With a PNG or JPEG picture of up to 3 MB, the map is drawn over your building.",
          chooser,
        ),
      );
    }
    const { picture, pins, url, width, height } = backdrop;
    const place = (places.find(({ name }) => name === this.place) || places[0])?.name || "";
    const others = pins.filter((pin) => pin.place !== place);
    const draw = (/** @type {number} */ unit) => [
      h("image", { href: url, width, height }),
      pins.map((pin) =>
        h(
          "g.place.stop",
          { key: pin.place, transform: marker({ x: pin.x_px, y: pin.y_px }, unit) },
          h("circle.dot", { r: 6.5 }),
          h("text", { y: 23 }, pin.place),
        )
      ),
    ];
    const pin = (/** @type {{x: number, y: number}} */ { x, y }) =>
      attempt(save(floor, picture, [...others, { place, x_px: x, y_px: y }]));
    const remove = () =>
      askIfSure("Remove the floor plan?", "Its pins go with it.", "Remove", () => save(floor, "", []));
    this.viewport.turnTo(floor);
    return card(
      "Floor plan",
      [chooser, button("Remove", remove, "quiet")],
      h(
        "p",
        { class: chart.hasUnpinned ? "problem" : "muted" },
        "Choose a place, then click where it is. Routes are laid over the picture once two of their places are pinned.",
      ),
      h(
        "div.row.bottom",
        {},
        select("Place", "place", places.map(({ name }) => name), place, (chosen) => (this.place = chosen)),
        others.length < pins.length && button("Unpin", () => attempt(save(floor, picture, others))),
      ),
      h("div.map.pinning", {}, this.viewport.view({ x: 0, y: 0, width, height }, draw, place ? pin : undefined)),
    );
  }
}
