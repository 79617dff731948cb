/** Limits how often a continuous movement is logged. */

import { timeOf } from "../timing/time.js";

const LOG_EVERY_MS = 100;

/** Logs a movement ten times a second at most. Its owner calls `flush` where the movement ends. */
export class Sampler {
  /** @type {?Event} */
  #unlogged = null;
  #loggedAt = -Infinity;
  #write;
  #left;

  /**
   * @param {(event: Event) => void} write
   * @param {number} [most] After this many samples, only the ends of movements are logged.
   */
  constructor(write, most = 200) {
    this.#write = write;
    this.#left = most;
  }

  /** @param {Event} event */
  moved(event) {
    this.#unlogged = event;
    if (timeOf(event) - this.#loggedAt >= LOG_EVERY_MS && this.#left-- > 0) this.flush();
  }

  /** Log the latest change, if it has not been logged. */
  flush() {
    const event = this.#unlogged;
    if (!event) return;
    [this.#unlogged, this.#loggedAt] = [null, timeOf(event)];
    this.#write(event);
  }
}
