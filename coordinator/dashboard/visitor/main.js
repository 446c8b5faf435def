// The screen on a robot. Its token is kept in the browser, and says which robot that is.

import { call, explain, hasCode, takeLinkToken } from "../lib/api.js";
import { h, redraw, show } from "../lib/dom.js";
import { Fetched, repeat } from "../lib/time.js";
import { sceneOf } from "./scenes.js";
import { Scanner } from "./scanning.js";

/**
 * @typedef {import("./scenes.js").Scene} Scene
 * @typedef {import("./scenes.js").Offer} Offer
 */

const [TOKEN, VOICE] = ["cicerone.visitor.token", "cicerone.visitor.voice"];
const POLL_MS = 300;
/** A call that takes longer counts as lost. */
const PATIENCE_MS = 5000;
/** How long the end of a trip stays on the screen, and how long choices are trusted. */
const [FAREWELL_MS, CHOICES_MS] = [30000, 10000];

/** @type {Record<string, Scene>} */
const TROUBLES = {
  starting: { title: "One moment", offers: [] },
  away: { title: "I have lost my connection", text: "I will carry on as soon as it is back.", offers: [] },
  unknown: {
    title: "This screen is not set up",
    text: "An administrator gets its link from the robot's page on the dashboard, under “Visitor screen”.",
    offers: [],
  },
};

class Screen {
  /** @param {string} token */
  constructor(token) {
    this.token = token;
    this.scanner = new Scanner();
    /** @type {import("../lib/protocol.js").Visit | undefined} */
    this.visit = undefined;
    /** @type {Scene | undefined} */
    this.trouble = token ? TROUBLES.starting : TROUBLES.unknown;
    this.refusal = "";
    this.typed = "";
    this.lastBusyMs = 0;
    this.spoken = "";
    this.choices = new Fetched(
      () => call("Visitors/GetChoices", {}, { token }),
      () =>
        JSON.stringify([
          this.visit && [this.visit.robot.place, this.visit.available],
          Math.floor(Date.now() / CHOICES_MS),
        ]),
    );
  }

  /** @returns {Promise<void>} */
  async poll() {
    if (this.trouble === TROUBLES.unknown) return;
    const before = this.visit;
    const last = Date.now() - this.lastBusyMs < FAREWELL_MS && before ? before.mission : undefined;
    const deadline = new AbortController();
    setTimeout(() => deadline.abort(), PATIENCE_MS);
    try {
      const visit = await call("Visitors/GetVisit", { last_mission_id: last && last.id }, {
        token: this.token,
        signal: deadline.signal,
      });
      // A button's answer may have come meanwhile, and is newer.
      if (this.visit === before) this.take(visit);
    } catch (error) {
      this.trouble = hasCode(error, "unauthenticated") || hasCode(error, "permission_denied")
        ? TROUBLES.unknown
        : TROUBLES.away;
    }
  }

  /** @returns {import("../lib/dom.js").Content} */
  view() {
    const choices = !this.trouble && this.choices.value;
    const { title, text, narration, progress, isAlarm, code, offers } = this.visit && choices
      ? sceneOf(this.visit, choices, this.typed)
      : this.trouble || TROUBLES.starting;
    const hasVoice = localStorage.getItem(VOICE) === "on";
    if (hasVoice) this.speak(narration || title);
    const setting = (/** @type {string} */ label, /** @type {boolean} */ isOn, /** @type {() => void} */ onclick) =>
      h("button", { "aria-pressed": String(isOn), onclick }, label);
    return h(
      isAlarm ? "main.alarm" : "main",
      { class: this.scanner.isOn && "scanning" },
      h(
        "header",
        { "aria-live": isAlarm ? "assertive" : "polite" },
        text && h("p.lead", {}, text),
        h("h1", {}, title),
        progress !== undefined && h("progress", { value: progress, "aria-label": "Progress" }),
        code && h("p.typed", {}, code),
        narration && h("p.narration", {}, narration),
        this.refusal && h("p.problem", {}, this.refusal),
      ),
      h(
        "div.offers",
        { key: offers.map((offer) => offer.label).join("\n"), onmount: () => this.scanner.restart() },
        offers.map((offer) =>
          h(
            `button.${offer.kind}`,
            { onclick: () => this.choose(offer) },
            h("span", {}, offer.label),
            offer.note && h("small", {}, offer.note),
          )
        ),
      ),
      h(
        "footer",
        {},
        h("span", {}, this.visit && this.visit.robot.name),
        setting("Read aloud", hasVoice, () => localStorage.setItem(VOICE, hasVoice ? "off" : "on")),
        setting("One-switch scanning", this.scanner.isOn, () => this.scanner.toggle()),
      ),
    );
  }

  /**
   * @private
   * @param {import("../lib/protocol.js").Visit} visit
   * @returns {void}
   */
  take(visit) {
    [this.visit, this.trouble] = [visit, undefined];
    if (!visit.mission?.taker) this.typed = "";
    if (visit.mission && !visit.mission.ended_ms) this.lastBusyMs = Date.now();
  }

  /**
   * @private
   * @param {Offer} offer
   * @returns {Promise<void>}
   */
  async choose({ rpc, request, typed }) {
    this.typed = typed || "";
    if (typed !== undefined) return;
    try {
      this.take(await call(/** @type {"Visitors/StartVisit"} */ (`Visitors/${rpc}`), request, { token: this.token }));
    } catch (error) {
      this.refusal = explain(error);
      setTimeout(() => (this.refusal = ""), PATIENCE_MS);
    }
    redraw();
  }

  /**
   * @private
   * @param {string} text
   * @returns {void}
   */
  speak(text) {
    if (text === this.spoken || !window.speechSynthesis) return;
    this.spoken = text;
    speechSynthesis.speak(new SpeechSynthesisUtterance(text));
  }
}

const linked = takeLinkToken();
if (linked) localStorage.setItem(TOKEN, linked);
addEventListener("hashchange", () => location.reload());
const screen = new Screen(localStorage.getItem(TOKEN) || "");
show(() => screen.view());
repeat(POLL_MS, new AbortController().signal, () => screen.poll());
