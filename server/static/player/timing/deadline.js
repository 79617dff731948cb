/** One trial's time limit. It runs from the first showing, on this load of the page or an earlier one. */

import { say } from "../config.js";
import { el } from "../dom.js";
import { alarm } from "./alarm.js";

/**
 * @typedef {{at: number, stopped?: number}} Begun When an earlier load of the page started a trial's limit, and
 *   when a lost connection stopped it, by `performance.now()`.
 */

/**
 * @param {import("../steps.js").Step} step
 * @param {import("../steps.js").Setting} setting
 */
export function makeDeadline({ time_limit_ms, countdown }, { begun, signal }) {
  /** When the time is up, by `performance.now()`. */
  let end = Infinity;

  const limit = time_limit_ms ?? Infinity;
  const element = countdown && time_limit_ms ? el("div", { className: "countdown", role: "timer" }) : null;

  function passed() {
    return used(performance.now()) >= limit;
  }

  /**
   * @param {number} onset When the trial appeared.
   * @param {(at: number) => void} onEnd
   */
  function start(onset, onEnd) {
    end = onset + limit - used(onset);
    /** @param {number} left */
    const onTick = (left) => {
      const text = element && say("seconds_left", { seconds: Math.ceil(left / 1000) });
      if (element && element.textContent !== text) element.textContent = text;
    };
    if (end < Infinity) alarm(() => end - performance.now(), { onTick, onEnd }, signal);
  }

  /** @param {number} now */
  function used(now) {
    return begun ? (begun.stopped ?? now) - begun.at : 0;
  }

  return { limit, element, passed, start, end: () => end };
}
