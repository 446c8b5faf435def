// The form that connects a door, a lift or an alarm input to the coordinator.
//
// An adapter's settings are TOML. The form writes one `key = value` a line, and reads back only what it would have
// written itself. Any other file is edited as text, so that no key or comment is lost.

import { h } from "../lib/dom.js";
import { ask } from "../shell/dialog.js";
import { PROTOCOLS } from "./adapter-fields.js";
import { field, input, select } from "./forms.js";

/**
 * @typedef {import("./adapter-fields.js").Field} Field
 * @typedef {import("./forms.js").Answers} Answers
 */

const [OUTSIDE, TEXT] = ["outside", "text"];
/** @type {Record<string, import("../lib/dom.js").Props>} */
const FORMATS = {
  number: { type: "number", min: 0, max: 1e9 },
  input: { pattern: "(not )?[0-9]+", title: "A number, or one after “not ”" },
};

/**
 * @param {string} protocol
 * @param {Field[]} fields
 * @param {Answers} answers By key
 * @returns {string}
 */
function write(protocol, fields, answers) {
  const lines = fields.filter(({ key }) => answers[key]).map(({ key, kind }) => {
    const isNumber = kind in FORMATS && !Number.isNaN(Number(answers[key]));
    return `${key} = ${JSON.stringify(isNumber ? Number(answers[key]) : answers[key])}\n`;
  });
  return [`protocol = "${protocol}"\n`, ...lines].join("");
}

/**
 * @param {string} text
 * @returns {Answers} By key, for the lines that hold a whole number or a string that is JSON too
 */
function read(text) {
  const lines = [...text.matchAll(/^(.+?) = (\d+|"(?:[^"\\\p{Cc}]|\\["\\nt])*")$/gmu)];
  return Object.fromEntries(lines.map(([, key, value]) => [key, String(value[0] === '"' ? JSON.parse(value) : value)]));
}

/**
 * @param {Field} asked
 * @param {string | undefined} value
 * @returns {import("../lib/dom.js").Sketch}
 */
function control({ key, label, example, kind, isOptional }, value) {
  const placeholder = [isOptional && "Optional", example].filter(Boolean).join(": ");
  const props = { ...FORMATS[kind], value, placeholder, required: !isOptional, maxlength: 4000, spellcheck: "false" };
  return h("div", { key, class: kind === "long" && "wide" }, input(label, key, props));
}

/**
 * @param {import("./adapter-fields.js").DeviceKind} kind
 * @param {import("../lib/protocol.js").Device & {landings?: {label: string}[]}} device With its adapter's settings
 * @param {(adapter: string) => Promise<unknown>} save
 * @returns {void}
 */
export function editAdapter(kind, { name, adapter = "", landings = [] }, save) {
  const fieldsOf = (/** @type {string} */ protocol) => PROTOCOLS[protocol].fields(landings.map((it) => it.label))[kind];
  const old = read(adapter);
  const written = Object.keys(PROTOCOLS).find((protocol) => write(protocol, fieldsOf(protocol), old) === adapter);
  let chosen = written || (adapter ? TEXT : OUTSIDE);
  /** @type {import("./forms.js").Option[]} */
  const ways = [
    ...Object.entries(PROTOCOLS).map(([value, { label }]) => /** @type {[string, string]} */ ([value, label])),
    [OUTSIDE, "An outside program"],
    [TEXT, "Settings as text"],
  ];

  const fields = () => {
    if (chosen === OUTSIDE) {
      return h(
        "p.muted",
        {},
        `It then has no adapter. A program of yours reports on “${name}” to the coordinator's service Devices. `,
        "Make its token under Access, with the role Device.",
      );
    }
    if (chosen === TEXT) {
      const props = { name: "text", "aria-label": "Settings", required: true, rows: 12, spellcheck: "false" };
      return field("Settings", h("textarea.settings", props, adapter), "TOML, as in the files of examples/devices.");
    }
    const values = chosen === written ? old : {};
    return [
      h("small", {}, PROTOCOLS[chosen].advice),
      h("div.fields", { key: chosen }, fieldsOf(chosen).map((asked) => control(asked, values[asked.key]))),
    ];
  };
  ask({
    title: `Connect ${name}`,
    body: () => [select("Connected by", "way", ways, chosen, (way) => (chosen = way)), fields()],
    action: "Save and try it",
    submit: (answers) => save(chosen in PROTOCOLS ? write(chosen, fieldsOf(chosen), answers) : answers.text || ""),
  });
}
