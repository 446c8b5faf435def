// The webhooks and mail addresses that are told of alerts and missions.

import { call } from "../lib/api.js";
import { moment } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { capital, count, duration, word } from "../lib/words.js";
import { ask, askIfSure } from "../shell/dialog.js";
import { attempt, tell } from "../shell/notices.js";
import { MINUTES } from "./delivery.js";
import { constants, input, segments, select } from "./forms.js";
import { button, card, empty, table } from "./layout.js";
import { showSecret } from "./secret.js";

/**
 * @typedef {import("../lib/protocol.js").Receiver} Receiver
 * @typedef {import("./forms.js").Answers} Answers
 */

const KINDS = ["blocked", "changed", "lost", "waiting", "battery",  "device", "stopped", "storage", "clock",
  "door", "lift", "alarm", "vehicle", "route", "failed", "offline", "deadline", "delivery", "receiver"];
const OPTIONAL = { required: false, placeholder: "Optional" };

/** @type {Record<string, {fields: () => import("../lib/dom.js").Content, read: (answers: Answers) => object}>} */
const CHANNELS = {
  Webhook: {
    fields: () => [
      input("URL", "url", { type: "url", maxlength: 2000 }),
      select("Form", "format", [
        ["WEBHOOK_FORMAT_JSON", "JSON, for programs"],
        ["WEBHOOK_FORMAT_TEXT", "Plain text, for push services"],
        ["WEBHOOK_FORMAT_CHAT", "For chat services"],
      ]),
    ],
    read: ({ url, format }) => ({ webhook: { url, format } }),
  },
  Mail: {
    fields: () => [
      input("To", "to", { type: "email", multiple: true, maxlength: 2000 }, "Addresses, with commas between them."),
      h("div.columns", {}, input("From", "from"), input("Server", "server", { placeholder: "smtp://HOST" })),
      h(
        "div.columns",
        {},
        input("User", "user", OPTIONAL),
        input("Password", "password", { ...OPTIONAL, type: "password", autocomplete: "new-password" }),
      ),
    ],
    read: ({ to, from, server, user, password }) => ({
      mail: { to: to.split(","), from, server, user: user || undefined, password: password || undefined },
    }),
  },
};

/**
 * @param {() => void} onAdded
 * @returns {void}
 */
function add(onAdded) {
  let channel = "Webhook";
  ask({
    title: "New receiver",
    body: () => [
      segments(Object.keys(CHANNELS), channel, (chosen) => (channel = chosen)),
      input("Name", "name"),
      h("div.stack", { key: channel }, CHANNELS[channel].fields()),
      h(
        "div.columns",
        {},
        select("It gets", "severity", [
          ["SEVERITY_INFO", "All alerts"],
          ["SEVERITY_WARNING", "Warnings and worse"],
          ["SEVERITY_CRITICAL", "Critical alerts"],
          ["SEVERITY_UNSPECIFIED", "Alerts and missions"],
        ]),
        select("Only of the kind", "kind", [["", "Any"], ...constants("ALERT_KIND", KINDS)]),
      ),
      input("Repeat alerts every so many minutes", "repeat", MINUTES, "Until someone acknowledges them."),
    ],
    action: "Add",
    submit: async (answers) => {
      const { name, severity, kind, repeat } = answers;
      const [filter, repeat_s] = [{ severity, kinds: kind ? [kind] : [] }, 60 * Number(repeat) || undefined];
      const request = { name, filter, repeat_s, dashboard: location.origin, ...CHANNELS[channel].read(answers) };
      const { secret } = await call("Receivers/AddReceiver", request);
      onAdded();
      if (secret) showSecret(`The secret of ${name}`, "Secret", secret);
    },
  });
}

/**
 * @param {Receiver} receiver
 * @returns {string}
 */
function gets({ filter: { changes, kinds, severity, person }, repeat_s }) {
  const parts = [
    ...changes.map((change) => `missions ${word(change).replace("_", " ")}`),
    ...kinds.map((kind) => `${word(kind)} alerts`),
    word(severity) !== "unspecified" && `alerts from ${word(severity)} up`,
  ];
  const terms = [person && `for ${person}`, repeat_s && `repeated every ${duration(repeat_s)}`];
  return capital([parts.filter(Boolean).join(", ") || "everything", ...terms].filter(Boolean).join(", "));
}

/**
 * @param {Receiver} receiver
 * @returns {import("../lib/dom.js").Content}
 */
function health({ problem, waiting, last_delivery_ms }) {
  if (!problem) return last_delivery_ms ? `Last reached ${moment(last_delivery_ms)}` : "Nothing sent yet";
  const why = `${capital(problem)}. Waiting: ${count(waiting, "message")}.`;
  return [h("span.chip.failed", {}, "Down"), h("small", {}, why)];
}

/**
 * @param {import("../shell/fleet.js").Fleet} fleet
 * @returns {() => import("../lib/dom.js").Sketch}
 */
export function receiversCard(fleet) {
  const listed = new Fetched(() => call("Receivers/ListReceivers"), () => Math.floor(fleet.now / 3000));
  const row = (/** @type {Receiver} */ receiver) => {
    const { name, server, to } = receiver;
    const test = () =>
      attempt(call("Receivers/TestReceiver", { name }).then(() => tell(`${name} has taken the message`)));
    const drop = () => call("Receivers/DeleteReceiver", { name }).then(() => listed.refresh());
    const remove = () => askIfSure(`Delete ${name}?`, "The messages that wait for it are dropped.", "Delete", drop);
    const buttons = h("div.row.end", {}, button("Test", test), button("Delete", remove, "quiet"));
    const who = [h("strong", {}, name), h("small", {}, to.join(", ") || server)];
    return { key: name, cells: [who, gets(receiver), health(receiver), buttons] };
  };
  return () => {
    const receivers = listed.value?.receivers || [];
    return card(
      "Webhooks and mail",
      button("New receiver", () => add(() => listed.refresh())),
      receivers.length
        ? table(["Name", "Gets", "State", ""], receivers.map(row))
        : empty("Alerts reach nobody yet", "Add a mail address, or the webhook of a chat or push service."),
    );
  };
}
