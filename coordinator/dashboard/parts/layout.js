// The pieces that every page is made of.

import { pictureUrl } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { capital, word } from "../lib/words.js";

/**
 * @typedef {import("../lib/dom.js").Sketch} Sketch
 * @typedef {import("../lib/dom.js").Content} Content
 */

/**
 * @param {string} title
 * @param {...Content} actions
 * @returns {Sketch}
 */
export const heading = (title, ...actions) => h("div.heading", {}, h("h1", {}, title), h("div.row", {}, ...actions));

/**
 * @param {string} title
 * @param {Content} actions
 * @param {...Content} content
 * @returns {Sketch}
 */
export function card(title, actions, ...content) {
  return h(
    "section.card.stack",
    { "aria-label": title, key: title },
    h("div.heading", {}, h("h2", {}, title), h("div.row", {}, actions)),
    ...content,
  );
}

/**
 * @param {string} title
 * @param {string} advice
 * @param {Content} [action]
 * @returns {Sketch}
 */
export const empty = (title, advice, action) => h("div.empty", {}, h("strong", {}, title), h("p", {}, advice), action);

/**
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {string} [kind]
 * @returns {Sketch}
 */
export const button = (label, onclick, kind) =>
  h("button", { type: "button", class: kind, key: label, onclick }, label);

/**
 * A state or a kind, in its colour.
 * @param {string} constant
 * @returns {Sketch}
 */
export const chip = (constant) => h(`span.chip.${word(constant)}`, {}, capital(word(constant)));

/**
 * On a phone, each row becomes a block of its own.
 * @param {string[]} columns
 * @param {{key: string | number, cells: Content[]}[]} rows
 * @returns {Sketch}
 */
export function table(columns, rows) {
  return h(
    "table",
    {},
    h("thead", {}, h("tr", {}, columns.map((column) => h("th", {}, column)))),
    h(
      "tbody",
      {},
      rows.map(({ key, cells }) =>
        h("tr", { key }, cells.map((cell, index) => h("td", { "data-column": columns[index] }, cell)))
      ),
    ),
  );
}

/**
 * @param {string} caption
 * @param {string} base64
 * @param {string} [absence] Why there is none
 * @returns {Sketch}
 */
export function picture(caption, base64, absence) {
  return h(
    "figure",
    {},
    base64 ? h("img", { src: pictureUrl(base64), alt: caption }) : h("div.blank", {}, absence),
    h("figcaption", {}, caption),
  );
}
