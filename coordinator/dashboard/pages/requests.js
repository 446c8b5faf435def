// All that a requester sees: asking for a delivery, and following their own. It is made for a phone.

import { call, explain, hasCode } from "../lib/api.js";
import { moment, useZone } from "../lib/calendar.js";
import { h, show } from "../lib/dom.js";
import { Fetched, repeat } from "../lib/time.js";
import { capital, presentStep, word } from "../lib/words.js";
import { codeView, confirmStepButton, deliveryStep, MINUTES, recipientFields } from "../parts/delivery.js";
import { input, select } from "../parts/forms.js";
import { button, empty } from "../parts/layout.js";
import { requestId } from "../parts/new-mission.js";
import { ownAccount } from "../parts/own-account.js";
import { ask, askIfSure, dialogView, isAsking } from "../shell/dialog.js";
import { noticesView } from "../shell/notices.js";

/** @typedef {import("../lib/protocol.js").Mission} Mission */

const [POLL_MS, MOST_SHOWN] = [1000, 40];
/** @type {Record<string, string>} */
const CONFIRMATIONS = { load: "It is loaded", unload: "I have it", return: "I have it back" };

/**
 * @param {Mission} mission
 * @returns {string[]} Where it is collected, and where it is taken
 */
const ends = ({ request }) => request.steps.flatMap(({ go }) => go || []).slice(0, 2);

/**
 * @param {Mission} mission
 * @returns {[words: string, tone: string]}
 */
function standing(mission) {
  const { state, robot, loaded, gave_up, returned, receipts, taker } = mission;
  const [[from, to], { go, confirm }] = [ends(mission), presentStep(mission)];
  if (returned) return [`Returned to ${from}`, "paused"];
  if (word(state) === "succeeded") return [`Delivered. Taken by ${receipts.at(-1)?.by || "someone"}`, "succeeded"];
  if (word(state) === "failed") return ["Not delivered", "failed"];
  if (word(state) === "queued") return ["Waiting for a robot", "resolved"];
  if (confirm && !loaded) return [`${robot} is at ${from}. Please load it`, "info"];
  if (confirm) return [`${robot} is at ${gave_up ? from : to}, waiting for ${taker || "someone to take it"}`, "info"];
  if (go) return [`${robot} is on its way ${gave_up ? "back " : ""}to ${go}`, "running"];
  return [capital(word(state)), "resolved"];
}

/**
 * @param {import("../lib/protocol.js").Place[]} stops
 * @returns {void}
 */
function askForDelivery(stops) {
  const [names, request_id] = [stops.map(({ name }) => name), requestId()];
  ask({
    title: "New delivery",
    body: () => [
      select("Collect at", "from", names, names[0]),
      select("Deliver to", "to", names, names[1]),
      recipientFields(),
      input("What is it?", "name", { required: false, placeholder: "Optional" }),
      input("Deadline in minutes", "within_min", MINUTES),
    ],
    action: "Request",
    submit: (answers) => {
      const [name, within_s] = [answers.name.trim() || undefined, 60 * Number(answers.within_min) || undefined];
      return call("Missions/SubmitMission", { steps: [deliveryStep(answers)], name, within_s, request_id });
    },
  });
}

/**
 * @param {import("../lib/protocol.js").Caller} caller
 * @returns {void}
 */
export function runForRequester(caller) {
  const site = new Fetched(async () => {
    const [{ time_zone, name }, { places }] = await Promise.all([call("Site/GetSite"), call("Site/ListPlaces")]);
    useZone(time_zone);
    return { name, places };
  }, () => Math.floor(Date.now() / 60000));
  /** @type {Mission[] | undefined} */
  let missions;
  let problem = "";
  /** @type {Map<number, Fetched<import("../lib/protocol.js").DeliveryCode[]>>} */
  const codes = new Map();

  repeat(POLL_MS, new AbortController().signal, async () => {
    try {
      ({ missions } = await call("Missions/ListMissions", { newest_first: true, page_size: MOST_SHOWN }));
      problem = "";
    } catch (error) {
      if (hasCode(error, "unauthenticated")) location.reload();
      problem = explain(error);
    }
  });

  /** The code that is of use now: the recipient's, or on the way back the sender's. */
  const codeOf = (/** @type {Mission} */ { id, gave_up, by }) => {
    const key = gave_up ? -id : id;
    const fetched = codes.get(key) || new Fetched(async () => (await call("Missions/GetDeliveryCodes", { id })).codes);
    codes.set(key, fetched);
    const known = (fetched.value || []).find(({ recipient }) => !gave_up || recipient === by);
    return known && codeView(known);
  };

  const item = (/** @type {Mission} */ mission) => {
    const { id, request, by, ended_ms, submitted_ms, progress, gave_up, loaded, taker, waiting_for } = mission;
    const [[words, tone], { confirm }, isSender] = [standing(mission), presentStep(mission), by === caller.name];
    const consequence = loaded ? "The robot brings it back." : "No robot comes for it.";
    const cancel = () => call("Missions/CancelMission", { id });
    const callOff = () => askIfSure("Call it off?", consequence, "Call it off", cancel);
    const label = CONFIRMATIONS[word(confirm?.handling || "")];
    const route = ends(mission).join(" → ");
    return h(
      "li.card.stack.request",
      { key: id },
      h("div", {}, h("h2", {}, request.name || route), h(
        "small",
        {},
        [request.name && route, !isSender && `from ${by}`, moment(submitted_ms)].filter(Boolean).join(" · "),
      )),
      h(`p.standing.${tone}`, {}, words),
      mission.failure && h("small", {}, capital(mission.failure)),
      !ended_ms && [
        progress !== undefined && h("progress", { value: progress, "aria-label": "Progress" }),
        !confirm && waiting_for && h("small", {}, `It is waiting for ${waiting_for}.`),
        codeOf(mission),
        h(
          "div.row",
          {},
          (taker ? taker === caller.name : isSender) &&
            confirmStepButton(mission, { ...caller, mayOperate: false }, label),
          isSender && !gave_up && button("Call it off", callOff, "quiet"),
        ),
      ],
    );
  };

  show(() => {
    const known = site.value;
    const openFirst = [...missions || []].sort((a, b) => Number(Boolean(a.ended_ms)) - Number(Boolean(b.ended_ms)));
    return h(
      "div.requester",
      {},
      h("header.top", {}, h("div.brand", {}, h("img", { src: "/icon.svg", alt: "" })), h("h1", {}, "Your deliveries")),
      h(
        "main.page",
        { inert: isAsking() },
        problem && h("p.problem", { role: "alert" }, problem),
        known && button("Request a delivery", () => askForDelivery(known.places), "primary"),
        known && h("ul.stack", { "aria-live": "polite" }, openFirst.map(item)),
        missions?.length === 0 && empty("No deliveries yet", "Those that you send or receive show here."),
        ownAccount(caller),
      ),
      dialogView(),
      noticesView(),
    );
  });
}
