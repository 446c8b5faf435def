// Teaching a route: choose a robot, drive it, name the places, save, and try it.

import { call } from "../lib/api.js";
import { h, redraw } from "../lib/dom.js";
import { sleep } from "../lib/time.js";
import { word } from "../lib/words.js";
import { calibrationWarning } from "../parts/calibration.js";
import { camera } from "../parts/camera.js";
import { isCompanion } from "../parts/companion.js";
import { Control } from "../parts/control.js";
import { Driving } from "../parts/driving.js";
import { checkbox, input, submitting } from "../parts/forms.js";
import { button, card, chip, empty, heading } from "../parts/layout.js";
import { submitMission } from "../parts/new-mission.js";
import { address, doing, isOnline, order, stopOrRelease } from "../parts/robot.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/**
 * @typedef {import("../lib/protocol.js").Robot} Robot
 * @typedef {import("../lib/protocol.js").Route} Route
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../lib/dom.js").Content} Content
 */

const STAGES = ["Choose a robot", "Go to the start", "Drive the route", "Try it"];
/** For a robot to come to rest, and for its camera to show where. */
const SETTLING_MS = 700;

/**
 * @param {number} stage
 * @returns {import("../lib/dom.js").Sketch}
 */
const stages = (stage) =>
  h(
    "ol.stages",
    {},
    STAGES.map((label, index) =>
      h("li", { class: index < stage && "done", "aria-current": index === stage && "step" }, label)
    ),
  );

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {Content}
 */
function chooseRobot(fleet) {
  const robots = fleet.robotsByName().filter((robot) => isOnline(robot) && !isCompanion(robot));
  return [
    heading("Teach a route"),
    stages(0),
    card(
      "Which robot will you drive?",
      undefined,
      h("p.muted", {}, "Drive it along the route once. After that, every robot can follow the route by camera."),
      robots.length
        ? h(
          "div.tiles",
          {},
          robots.map((robot) =>
            h(
              "a.tile",
              { key: robot.name, href: address("teach", robot.name) },
              h("div.heading", {}, h("strong", {}, robot.name), chip(robot.state)),
              h("span.muted", {}, doing(fleet, robot)),
            )
          ),
        )
        : empty("No robot is connected", "Switch one on, and it shows up here."),
    ),
  ];
}

/** One robot's way through the stages. */
class Lesson {
  /** @param {Control} control */
  constructor(control) {
    this.control = control;
    this.robot = control.robot;
    this.isRecording = false;
    this.places = { from: "", to: "" };
    /** @type {Route | undefined} */
    this.saved = undefined;
    /** What is being waited for. */
    this.busyWith = "";
  }

  /**
   * @param {Robot} robot
   * @param {Site} site
   * @returns {Content}
   */
  view(robot, site) {
    const names = h("datalist", { id: "places" }, site.places.map(({ name }) => h("option", { value: name })));
    const stage = this.isRecording
      ? this.recording(robot)
      : this.saved
      ? this.trying(this.saved, site)
      : this.starting(robot);
    return [
      h("fieldset", { disabled: Boolean(this.busyWith) }, stage),
      names,
      h("p.busy", { role: "status" }, this.busyWith),
    ];
  }

  /**
   * @private
   * @param {string} what
   * @param {() => Promise<unknown>} work
   * @returns {Promise<void>}
   */
  async wait(what, work) {
    this.busyWith = what;
    redraw();
    await attempt(work());
    this.busyWith = "";
  }

  /**
   * @private
   * @param {Robot} robot
   * @returns {Content}
   */
  starting(robot) {
    const onsubmit = submitting(({ from }) =>
      this.wait("The robot is looking round…", async () => {
        // A robot in a dock must not turn.
        if (word(robot.state) !== "charging") await order(this.robot, { look_round: {} });
        await order(this.robot, { start_teaching: {} });
        [this.places.from, this.isRecording] = [from, true];
      })
    );
    return h(
      "form.stack",
      { key: "start", onsubmit },
      calibrationWarning(robot),
      h(
        "p",
        {},
        "Drive the robot to where the route starts, facing the way that it will go. It turns once to look round.",
      ),
      input(
        "Start",
        "from",
        { list: "places", value: this.places.from || robot.place },
        "A place that exists, or a new name.",
      ),
      h("button.primary", {}, "Start recording"),
    );
  }

  /**
   * @private
   * @param {Robot} robot
   * @returns {Content}
   */
  recording(robot) {
    const onsubmit = submitting(({ from, to, replace }) =>
      this.wait("Saving the route…", async () => {
        await sleep(SETTLING_MS);
        const label = { from: from.trim(), to: to.trim(), replace: Boolean(replace) };
        this.saved = await call("Site/SaveRoute", { robot: this.robot, label });
        this.isRecording = false;
      })
    );
    const discard = () =>
      askIfSure(
        "Discard the recording?",
        "You would have to drive the route again.",
        "Discard",
        () => order(this.robot, { end_teaching: {} }).then(() => (this.isRecording = false)),
      );
    return h(
      "form.stack",
      { key: "record", onsubmit },
      h("p", {}, h("span.chip.recording", {}, "Recording"), " Drive smoothly to the goal, clear of the walls."),
      robot.loop_closed &&
        h("p.good", {}, "The robot sees that it is back at the start. Leave the goal empty to save a loop."),
      h(
        "div.columns",
        {},
        input("Start", "from", { list: "places", value: this.places.from }),
        input("Goal", "to", { list: "places", value: this.places.to, required: !robot.loop_closed }),
      ),
      checkbox("Replace the route between them, if there is one", "replace"),
      h("div.row", {}, h("button.primary", {}, "Save the route"), button("Discard", discard, "quiet")),
    );
  }

  /**
   * @private
   * @param {Route} route
   * @param {Site} site
   * @returns {Content}
   */
  trying(route, site) {
    const { from, to } = route;
    const isOneWay = !route.pair && from !== to;
    const next = (/** @type {string} */ goal) => ([this.saved, this.places] = [undefined, { from: to, to: goal }]);
    const turnRound = () =>
      this.wait("Turning round…", () => order(this.robot, { step: { turn_rad: Math.PI } }).then(() => next(from)));
    return h(
      "div.stack",
      { key: "try" },
      h("p.good", {}, `Saved ${route.name}, ${route.length_m.toFixed(1)} m long.`),
      isOneWay && h("p", {}, `Routes are one-way. Teach the way back too, so that robots can leave ${to} again.`),
      [from, to].some((place) => site.loose_places.includes(place)) &&
        h(
          "p.muted",
          {},
          "The angle at which it meets other routes is not known yet, so traffic leaves more room there.",
        ),
      h(
        "div.row",
        {},
        isOneWay && button("Teach the way back", turnRound, "primary"),
        button(
          "Try the route",
          () => (isOneWay ? this.tryFromStart(route) : attempt(this.send(route))),
          isOneWay ? "" : "primary",
        ),
        button("Teach another from here", () => next("")),
      ),
    );
  }

  /**
   * @private
   * @param {Route} route
   * @returns {void}
   */
  tryFromStart(route) {
    ask({
      title: `Is ${this.robot} back at ${route.from}?`,
      body: () => h("p", {}, "With no way back taught, drive or carry it to the start first."),
      action: "It is there",
      submit: () => call("Robots/PutRobot", { robot: this.robot, place: route.from }).then(() => this.send(route)),
    });
  }

  /**
   * A pair is tried there and back.
   * @private
   * @param {Route} route
   * @returns {Promise<void>}
   */
  async send({ name, from, to, pair }) {
    const steps = from === to ? [{ patrol: { route: name, laps: 1 } }] : [...(pair ? [{ go: from }] : []), { go: to }];
    await submitMission({ steps, robot: this.robot });
    await this.control.release();
    location.hash = address("robot", this.robot);
  }
}

/** @type {import("../shell/main.js").Page} */
export function teachPage(visit) {
  const { fleet, subject } = visit;
  if (!subject) return () => chooseRobot(fleet);
  const [pictures, control] = [camera(visit), new Control(visit)];
  const [driving, lesson] = [new Driving(control, visit.closed), new Lesson(control)];
  let isFirstView = true;

  return (site) => {
    const robot = fleet.robots.get(subject);
    if (!robot) return chooseRobot(fleet);
    if (isFirstView) {
      // The robot keeps its recording while a page is reloaded.
      [isFirstView, lesson.isRecording] = [false, word(robot.state) === "teaching"];
      control.take();
    }
    const stage = lesson.isRecording ? 2 : lesson.saved ? 3 : 1;
    const hindrance = word(robot.state) === "stopped" || robot.waiting_for || !isOnline(robot);
    return [
      heading(`Teach with ${subject}`, stopOrRelease(robot)),
      stages(stage),
      h(
        "div.halves",
        {},
        card(
          "Drive",
          undefined,
          pictures({ withMemory: false }),
          control.isHeld ? driving.view() : button("Take control", () => control.take(), "primary"),
          hindrance && h("p.problem", {}, doing(fleet, robot)),
        ),
        card(STAGES[stage], undefined, lesson.view(robot, site)),
      ),
    ];
  };
}
