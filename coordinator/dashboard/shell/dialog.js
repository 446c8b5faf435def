// A question over the page. It is no modal <dialog>, which would put the stop buttons out of reach.

import { explain } from "../lib/api.js";
import { h, redraw } from "../lib/dom.js";
import { submitting } from "../parts/forms.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {() => import("../lib/dom.js").Content} body
 * @property {string} [action] What the button says. Without it, the dialog only tells.
 * @property {(answers: import("../parts/forms.js").Answers) => Promise<unknown>} [submit]
 * @property {boolean} [isDrastic]
 */

/** @type {(Question & {opener: Element | null, error?: string, isBusy?: boolean}) | undefined} */
let open;

/**
 * @param {Question} question
 * @returns {void}
 */
export function ask(question) {
  open = { ...question, opener: open ? open.opener : document.activeElement };
  redraw();
}

/**
 * @param {string} title
 * @param {string} consequence
 * @param {string} action
 * @param {() => Promise<unknown>} submit
 * @returns {void}
 */
export function askIfSure(title, consequence, action, submit) {
  ask({ title, body: () => h("p", {}, consequence), action, submit, isDrastic: true });
}

/** @returns {void} */
export function closeDialog() {
  const opener = open && open.opener;
  open = undefined;
  redraw();
  if (opener instanceof HTMLElement || opener instanceof SVGElement) requestAnimationFrame(() => opener.focus());
}

/** @returns {boolean} */
export const isAsking = () => open !== undefined;

/**
 * @param {HTMLElement} form
 * @returns {void}
 */
function focusFirst(form) {
  const first = form.querySelector("input, select, textarea, button");
  if (first instanceof HTMLElement) first.focus();
}

/** @returns {import("../lib/dom.js").Piece} */
export function dialogView() {
  const question = open;
  if (!question) return undefined;
  const onsubmit = submitting(async (answers) => {
    if (!question.submit || question.isBusy) return;
    [question.isBusy, question.error] = [true, undefined];
    await question.submit(answers).then(
      () => open === question && closeDialog(),
      (error) => (question.error = explain(error)),
    ).finally(() => (question.isBusy = false));
  });
  const onkeydown = (/** @type {KeyboardEvent} */ event) => event.key === "Escape" && closeDialog();
  return h(
    "div.veil",
    { key: question.title, onkeydown },
    h(
      "form.dialog",
      { role: "dialog", "aria-label": question.title, onsubmit, onmount: focusFirst },
      h("h2", {}, question.title),
      h("div.stack", {}, question.body()),
      question.error && h("p.problem", { role: "alert" }, question.error),
      h(
        "div.row.end",
        {},
        h("button", { type: "button", onclick: closeDialog }, question.action ? "Not now" : "Close"),
        question.action &&
          h(question.isDrastic ? "button.danger" : "button.primary", { disabled: question.isBusy }, question.action),
      ),
    ),
  );
}
