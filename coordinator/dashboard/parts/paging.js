// A long list, read from its newest end a page at a time.

import { h } from "../lib/dom.js";
import { Fetched } from "../lib/time.js";
import { button } from "./layout.js";

const PAGE_SIZE = 25;

/** @template {{id: number}} T */
export class Paging {
  /**
   * @param {(page: {before_id?: number, page_size: number}) => Promise<T[]>} fetch
   * @param {() => unknown} version
   * @param {() => string} [question] When this changes, the list is read from its newest end again.
   */
  constructor(fetch, version, question = () => "") {
    this.question = question;
    this.asked = "";
    /**
     * The last id of each page that has been left behind.
     * @type {number[]}
     */
    this.passed = [];
    this.page = new Fetched(
      () => fetch({ before_id: this.passed.at(-1), page_size: PAGE_SIZE }),
      () => `${version()} ${this.asked} ${this.passed.at(-1)}`,
    );
  }

  /**
   * @param {(items: T[]) => import("../lib/dom.js").Piece} list
   * @param {import("../lib/dom.js").Piece} ifNone
   * @returns {import("../lib/dom.js").Piece[]}
   */
  view(list, ifNone) {
    if (this.asked !== this.question()) [this.asked, this.passed] = [this.question(), []];
    const items = this.page.value;
    if (!items) return [];
    const hasMore = items.length === PAGE_SIZE;
    return [
      items.length || this.passed.length ? list(items) : ifNone,
      (hasMore || this.passed.length > 0) &&
      h(
        "div.row.end",
        {},
        this.passed.length > 0 && button("Newer", () => this.passed.pop()),
        hasMore && button("Older", () => this.passed.push(items[items.length - 1].id)),
      ),
    ];
  }
}
