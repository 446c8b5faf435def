// Waiting, repeating, and not doing the same work twice at once.

import { redraw } from "./dom.js";

/**
 * @param {number} ms
 * @returns {Promise<void>}
 */
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * Does something now, and again after each pause, until the signal. A failure waits for the next turn,
 * since the page already says when the coordinator is away.
 * @param {number} pauseMs
 * @param {AbortSignal} signal
 * @param {() => Promise<unknown>} work
 * @returns {Promise<void>}
 */
export async function repeat(pauseMs, signal, work) {
  while (!signal.aborted) {
    await work().then(redraw, () => {});
    await sleep(pauseMs);
  }
}

/**
 * A value that is fetched whenever it is read and its version has moved on, one fetch at a time.
 * @template T
 */
export class Fetched {
  /**
   * @param {() => Promise<T>} fetch
   * @param {() => unknown} [version]
   */
  constructor(fetch, version = () => 0) {
    this.fetch = fetch;
    this.version = version;
    /** @type {T | undefined} */
    this.latest = undefined;
    /** @type {unknown} */
    this.fetchedVersion = undefined;
    this.isFetching = false;
  }

  /**
   * The latest, which is undefined until the first has come.
   * @returns {T | undefined}
   */
  get value() {
    if (!this.isFetching && this.fetchedVersion !== this.version()) this.load();
    return this.latest;
  }

  /** @returns {void} */
  refresh() {
    this.fetchedVersion = Symbol("stale");
    redraw();
  }

  /**
   * @private
   * @returns {Promise<void>}
   */
  async load() {
    [this.isFetching, this.fetchedVersion] = [true, this.version()];
    await this.fetch().then((value) => (this.latest = value), () => sleep(2000).then(() => this.refresh()));
    this.isFetching = false;
    redraw();
  }
}
