/** Limits how often a continuous movement is logged. */

import { timeOf } from "../timing/time.js";

const LOG_EVERY_MS = 100;

/**
 * Logs a movement ten times a second at most. Its owner calls `flush` where the movement ends.
 * @param {(event: Event) => void} write
 * @param {number} [most] After this many samples, only the ends of movements are logged.
 */
export function makeSampler(write, most = 200) {
  /** @type {?Event} */
  let unlogged = null;
  let loggedAt = -Infinity;

  /** @param {Event} event */
  function moved(event) {
    unlogged = event;
    if (timeOf(event) - loggedAt >= LOG_EVERY_MS && most-- > 0) flush();
  }

  /** Log the latest change, if it has not been logged. */
  function flush() {
    const event = unlogged;
    if (!event) return;
    [unlogged, loggedAt] = [null, timeOf(event)];
    write(event);
  }

  return { moved, flush };
}
