// Labelled fields, and reading them.

import { h, redraw } from "../lib/dom.js";
import { capital } from "../lib/words.js";

/**
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {import("../lib/dom.js").Props} Props
 * @typedef {Record<string, string>} Answers By field name. A box that is not ticked has none.
 * @typedef {string | [value: string, label: string]} Choice
 * @typedef {Choice | {group: string, choices: Choice[]}} Option
 */

export const METRES = { type: "number", min: 0, step: "any" };

/**
 * @param {(answers: Answers) => Promise<unknown>} submit
 * @returns {(event: SubmitEvent) => void}
 */
export function submitting(submit) {
  return (event) => {
    event.preventDefault();
    const entries = [...new FormData(/** @type {HTMLFormElement} */ (event.target))];
    submit(Object.fromEntries(entries.map(([name, value]) => [name, String(value)]))).finally(redraw);
  };
}

/**
 * @param {(value: string) => unknown} take
 * @returns {(event: {target: HTMLInputElement}) => unknown}
 */
export const withValue = (take) => (event) => take(event.target.value);

/**
 * @param {string} label
 * @param {Sketch} control
 * @param {string} [hint]
 * @returns {Sketch}
 */
export function field(label, control, hint) {
  return h(
    "div.field",
    { key: control.props.name || label },
    h("label", {}, h("span", {}, label), control),
    hint && h("small", {}, hint),
  );
}

/**
 * @param {string} label
 * @param {string} name
 * @param {Props} [props]
 * @param {string} [hint]
 * @returns {Sketch}
 */
export function input(label, name, props = {}, hint) {
  return field(label, h("input", { name, required: true, maxlength: 200, autocomplete: "off", ...props }), hint);
}

/**
 * A field for a name, which suggests those that are known.
 * @param {string} label
 * @param {string} name
 * @param {{name: string}[]} known
 * @param {Props} [props]
 * @param {string} [hint]
 * @returns {Sketch}
 */
export function suggesting(label, name, known, props = {}, hint) {
  const list = `known-${name}`;
  return h(
    "div",
    { key: name },
    input(label, name, { list, ...props }, hint),
    h("datalist", { id: list }, known.map((it) => h("option", { value: it.name }))),
  );
}

/**
 * @param {Option[]} options
 * @param {string | undefined} chosen
 * @param {Props} props
 * @returns {Sketch}
 */
export function dropdown(options, chosen, props) {
  const single = (/** @type {Choice} */ choice) => {
    const [value, text] = typeof choice === "string" ? [choice, choice] : choice;
    // An option that the user has once picked ignores `selected`, so the chosen one is made anew.
    return h("option", { key: `${value === chosen} ${value}`, value, selected: value === chosen }, text);
  };
  return h(
    "select",
    props,
    options.map((option) =>
      typeof option === "object" && "group" in option
        ? h("optgroup", { key: option.group, label: option.group }, option.choices.map(single))
        : single(option)
    ),
  );
}

/**
 * @param {string} label
 * @param {string} name
 * @param {Option[]} options
 * @param {string} [chosen]
 * @param {(value: string) => unknown} [onChange]
 * @returns {Sketch}
 */
export function select(label, name, options, chosen, onChange) {
  return field(
    label,
    dropdown(options, chosen, { name, "aria-label": label, onchange: onChange && withValue(onChange) }),
  );
}

/**
 * Options for a protocol's enum.
 * @param {string} prefix
 * @param {string[]} words
 * @returns {Option[]}
 */
export const constants = (prefix, words) => words.map((word) => [`${prefix}_${word.toUpperCase()}`, capital(word)]);

/**
 * @param {string} label
 * @param {string} name
 * @param {boolean} [checked]
 * @returns {Sketch}
 */
export function checkbox(label, name, checked = false) {
  return h("label.check", { key: name }, h("input", { type: "checkbox", name, checked }), label);
}

/**
 * One of a few choices, all in sight.
 * @param {string[]} labels
 * @param {string} chosen
 * @param {(label: string) => unknown} choose
 * @returns {Sketch}
 */
export function segments(labels, chosen, choose) {
  return h(
    "div.segments",
    { role: "group" },
    labels.map((label) =>
      h("button", { type: "button", "aria-pressed": String(label === chosen), onclick: () => choose(label) }, label)
    ),
  );
}
