// Teaching a route: choose a robot, drive it, name the places, save, and try it.

import { call } from "../lib/api.js";
import { h, redraw } from "../lib/dom.js";
import { word } from "../lib/words.js";
import { calibrationWarning } from "../parts/calibration.js";
import { camera } from "../parts/camera.js";
import { isCompanion } from "../parts/companion.js";
import { Control } from "../parts/control.js";
import { doorNaming } from "../parts/device-settings.js";
import { callLift, devicesCard, liftStanding } from "../parts/devices.js";
import { Driving } from "../parts/driving.js";
import { floorTag } from "../parts/floors.js";
import { submitting } from "../parts/forms.js";
import { button, card, chip, empty, heading } from "../parts/layout.js";
import { submitMission } from "../parts/new-mission.js";
import { address, doing, isOnline, order, stopOrRelease } from "../parts/robot.js";
import { askToSave, askToSplice, endFields } from "../parts/saving.js";
import { Track } from "../parts/track.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { attempt } from "../shell/notices.js";

/**
 * @typedef {import("../lib/protocol.js").Robot} Robot
 * @typedef {import("../lib/protocol.js").Route} Route
 * @typedef {import("../shell/fleet.js").Site} Site
 * @typedef {import("../lib/dom.js").Content} Content
 * @typedef {import("../parts/saving.js").End} End
 */

const STAGES = ["Choose a robot", "Go to the start", "Drive the route", "Try it"];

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

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @param {string | undefined} place
 * @returns {End}
 */
function endAt(fleet, place) {
  const lift = [...fleet.lifts.values()].find(({ landings }) => landings.some(({ car }) => car === place));
  return lift ? { lift: lift.name } : { place };
}

/** One robot's way through the stages. */
class Lesson {
  /** @param {Control} control */
  constructor(control) {
    this.control = control;
    this.fleet = control.fleet;
    this.robot = control.robot;
    this.isRecording = false;
    /**
     * With no start, the route starts where the robot is.
     * @type {import("../parts/saving.js").Ends}
     */
    this.ends = {};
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
    const stage = this.isRecording
      ? this.recording(robot, site)
      : this.saved
      ? this.trying(this.saved, robot, site)
      : this.starting(robot);
    return [h("fieldset", { disabled: Boolean(this.busyWith) }, stage), h("p.busy", { role: "status" }, this.busyWith)];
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
    const onsubmit = submitting(({ from, from_lift }) =>
      this.wait("The robot is looking round…", async () => {
        // A robot in a dock must not turn.
        if (word(robot.state) !== "charging") await order(this.robot, { look_round: {} });
        await order(this.robot, { start_teaching: {} });
        [this.ends.from, this.isRecording] = [{ place: from, lift: from_lift }, true];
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
      endFields(this.fleet, this.ends, "from", {
        usual: endAt(this.fleet, robot.place),
        required: false,
        hint: "A place that exists, or a new name. A stretch to splice in needs none.",
      }),
      h("button.primary", {}, "Start recording"),
    );
  }

  /**
   * @private
   * @param {Robot} robot
   * @param {Site} site
   * @returns {Content}
   */
  recording(robot, site) {
    const onSaved = (/** @type {Route} */ route) => ([this.saved, this.isRecording] = [route, false]);
    const onSpliced = (/** @type {Route} */ route) => (location.hash = address("route", route.name));
    const floor = this.fleet.shownFloor(site, robot.floor);
    const taught = site.routes.filter((route) => route.floor === floor && route.guidance.includes("GUIDANCE_VIEWS"));
    const devices = () => devicesCard(this.fleet, floor);
    const discard = () =>
      askIfSure(
        "Discard the recording?",
        "You would have to drive the route again.",
        "Discard",
        () => order(this.robot, { end_teaching: {} }).then(() => (this.isRecording = false)),
      );
    return h(
      "div.stack",
      { key: "record" },
      robot.loop_closed && h("p.good", {}, "The robot sees that it is back at the start."),
      h(
        "div.row",
        {},
        button("Save the route", () => askToSave(this.fleet, robot, this.ends, onSaved), "primary"),
        taught.length > 0 && button("Splice in", () => askToSplice(robot, taught, onSpliced)),
        button("Discard", discard, "quiet"),
      ),
      h(
        "div.row.doors",
        {},
        button("Mark a door", () => this.markDoor()),
        devices() && button("Doors and lifts", () => ask({ title: "Open or call", body: devices }), "on-phone"),
        h("span.muted", {}, `Marked: ${robot.marked_doors.join(", ") || "no door yet"}`),
      ),
    );
  }

  /**
   * @private
   * @returns {void}
   */
  markDoor() {
    ask({
      title: "Mark a door",
      body: () => [
        h("p", {}, `${this.robot} must stand in the doorway now. Other routes through it get the door too.`),
        doorNaming(this.fleet),
      ],
      action: "Mark",
      submit: ({ door, manual }) => call("Building/MarkDoor", { robot: this.robot, door, manual: Boolean(manual) }),
    });
  }

  /**
   * @private
   * @param {import("../lib/protocol.js").Lift} lift
   * @param {Robot} robot
   * @param {Site} site
   * @returns {Content}
   */
  riding(lift, robot, { floors }) {
    const others = floors.filter(({ name }) => name !== robot.floor);
    return [
      h("p", {}, "To ride, call the lift to another floor. Then turn the robot to the doors, and teach it from there."),
      h("div.row", {}, others.map(({ name }) => button(`Ride to ${name}`, () => attempt(callLift(lift, name))))),
      h("p.muted", { role: "status" }, liftStanding(lift).facts.join(" ")),
    ];
  }

  /**
   * @private
   * @param {Route} route
   * @param {Robot} robot
   * @param {Site} site
   * @returns {Content}
   */
  trying(route, robot, site) {
    const { from, to } = route;
    const [start, goal] = [from, to].map((place) => endAt(this.fleet, place));
    const lift = goal.lift && this.fleet.lifts.get(goal.lift);
    const hasRidden = lift && robot.floor !== route.floor;
    const isOneWay = !route.pair && from !== to && !hasRidden;
    const next = (/** @type {End} */ end) => ([this.saved, this.ends] = [undefined, { from: goal, to: end }]);
    const turnRound = () =>
      this.wait("Turning round…", () => order(this.robot, { step: { turn_rad: Math.PI } }).then(() => next(start)));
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
      lift && this.riding(lift, robot, site),
      h(
        "div.row",
        {},
        isOneWay && button("Teach the way back", turnRound, "primary"),
        // No mission goes to a lift's car.
        !start.lift && !goal.lift && button(
          "Try the route",
          () => (isOneWay ? this.tryFromStart(route) : attempt(this.send(route))),
          isOneWay ? "" : "primary",
        ),
        button("Teach another from here", () => next({}), hasRidden ? "primary" : ""),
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
  const [pictures, control, track] = [camera(visit), new Control(visit), new Track(visit)];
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
      heading(`Teach with ${subject}`, floorTag(fleet, robot), stopOrRelease(robot)),
      stages(stage),
      h(
        "div.halves",
        { class: lesson.isRecording && "under-way" },
        card(
          "Drive",
          undefined,
          h(
            "div.columns",
            {},
            pictures({ withMemory: false }),
            lesson.isRecording ? [track.map(fleet.floor(fleet.shownFloor(site, robot.floor)))] : [],
          ),
          lesson.isRecording && track.status(),
          control.isHeld ? driving.view() : button("Take control", () => control.take(), "primary"),
          hindrance && h("p.problem", {}, doing(fleet, robot)),
        ),
        h(
          "div.stack",
          {},
          card(STAGES[stage], undefined, lesson.view(robot, site)),
          devicesCard(fleet, fleet.shownFloor(site, robot.floor)),
        ),
      ),
    ];
  };
}
