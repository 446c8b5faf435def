// The button that deletes something of the site, after asking.

import { call } from "../lib/api.js";
import { askIfSure } from "../shell/dialog.js";
import { button } from "./layout.js";

/**
 * @param {string} what
 * @param {string} consequence
 * @param {string} rpc
 * @param {object} request
 * @returns {import("../lib/dom.js").Sketch}
 */
export const deleting = (what, consequence, rpc, request) =>
  button("Delete", () => askIfSure(`Delete ${what}?`, consequence, "Delete", () => call(rpc, request)), "quiet");
