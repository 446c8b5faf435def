// Fields that narrow a list down as they are filled in.

import { dayAfter } from "../lib/calendar.js";
import { h } from "../lib/dom.js";
import { input, select, withValue } from "./forms.js";

export class Filters {
  constructor() {
    /** @type {Record<string, string>} */
    this.answers = {};
  }

  /**
   * The fields of the request. Those that are left empty are left out.
   * @returns {Record<string, string | number>}
   */
  get request() {
    const { since, until, ...rest } = this.answers;
    const days = { ...(since && { since_ms: dayAfter(since, 0) }), ...(until && { until_ms: dayAfter(until, 1) }) };
    return { ...Object.fromEntries(Object.entries(rest).filter(([, value]) => value)), ...days };
  }

  /** @returns {string} */
  get query() {
    return String(new URLSearchParams(Object.entries(this.request).map(([key, value]) => [key, String(value)])));
  }

  /**
   * @param {string} label
   * @param {string} name
   * @param {import("../lib/dom.js").Props} [props]
   * @returns {import("../lib/dom.js").Sketch}
   */
  input(label, name, props = {}) {
    const oninput = withValue((value) => (this.answers[name] = value.trim()));
    return input(label, name, { type: "search", required: false, oninput, ...props });
  }

  /**
   * @param {string} label
   * @param {string} name
   * @param {import("./forms.js").Option[]} options
   * @returns {import("../lib/dom.js").Sketch}
   */
  select(label, name, options) {
    return select(label, name, [["", "Any"], ...options], this.answers[name], (value) => (this.answers[name] = value));
  }

  /**
   * Some fields, and two for the first and the last day.
   * @param {...import("../lib/dom.js").Sketch} fields
   * @returns {import("../lib/dom.js").Sketch}
   */
  view(...fields) {
    // A year that is half typed is before 1970, which no request can have.
    const day = (/** @type {string} */ label, /** @type {string} */ name) => {
      const oninput = withValue((value) => (this.answers[name] = /^2\d{3}-/.test(value) ? value : ""));
      return this.input(label, name, { type: "date", oninput });
    };
    return h("div.filters", {}, fields, day("First day", "since"), day("Last day", "until"));
  }
}
