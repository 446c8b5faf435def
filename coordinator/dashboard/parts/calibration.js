// Calibrating a robot's camera, and what that has found.

import { h } from "../lib/dom.js";
import { ask } from "../shell/dialog.js";
import { button, table } from "./layout.js";
import { order } from "./robot.js";

/**
 * @param {number} radians
 * @returns {string}
 */
const degrees = (radians) => `${((radians * 180) / Math.PI).toFixed(2)}°`;

/**
 * @param {number} seconds
 * @returns {string}
 */
const milliseconds = (seconds) => `${Math.round(1000 * seconds)} ms`;

/**
 * @param {string} robot
 * @param {import("../lib/protocol.js").OrderAnswer} answer
 * @returns {void}
 */
function showResult(robot, { camera, calibration: quality }) {
  if (!camera) return;
  /** @type {[string, (value: number) => string, number, number | undefined][]} */
  const found = [
    ["Field of view", degrees, camera.field_of_view_rad, quality?.field_of_view_error_rad],
    ["Looks down by", degrees, camera.pitch_rad, quality?.tilt_error_rad],
    ["Leans right by", degrees, camera.roll_rad, quality?.tilt_error_rad],
    ["Looks left by", degrees, camera.robot_from_camera.yaw, quality?.yaw_error_rad],
    ["Delay", milliseconds, camera.delay_s, quality?.delay_error_s],
  ];
  const rows = found.map(([name, show, value, error]) => ({
    key: name,
    cells: [name, show(value), error !== undefined && `± ${show(error)}`],
  }));
  const distortion = camera.lens?.distortion.map((coefficient) => Number(coefficient.toFixed(3)));
  ask({
    title: `The camera of ${robot} is calibrated`,
    body: () => [
      table(["", "Found", "Uncertainty"], rows),
      distortion && h("p.muted", {}, `Distortion coefficients: ${distortion.join(", ")}.`),
      quality && h("p.muted", {}, `${quality.landmarks} landmarks fit this to ${degrees(quality.misfit_rad)}.`),
    ],
  });
}

/**
 * @param {string} robot
 * @returns {import("../lib/dom.js").Sketch}
 */
export function calibrateButton(robot) {
  return button("Calibrate", () =>
    ask({
      title: `Calibrate the camera of ${robot}`,
      body: () =>
        h(
          "p",
          {},
          "The robot turns round and back, then drives forward and back. Give it 1.5 m of room ahead, in good light, " +
            "with furniture or pictures 2 to 5 m away.",
        ),
      action: "Calibrate now",
      submit: () => order(robot, { calibrate: {} }).then((answer) => showResult(robot, answer)),
    }));
}

/**
 * For someone who is about to teach.
 * @param {import("../lib/protocol.js").Robot} robot
 * @returns {import("../lib/dom.js").Piece}
 */
export function calibrationWarning({ name, camera_calibrated }) {
  return camera_calibrated === false &&
    h(
      "div.stack",
      { key: "uncalibrated" },
      h(
        "p.warning",
        {},
        "This camera is not calibrated, so robots may follow the route poorly. Calibrate it first: a route keeps " +
          "the camera that it was taught with.",
      ),
      h("div.row", {}, calibrateButton(name)),
    );
}
