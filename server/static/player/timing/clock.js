/** The clock of a timed part. The page runs it without the server, which keeps one too: see server/runs/clocks.py. */

import { clamp } from "../arithmetic.js";
import { say } from "../config.js";
import { alarm } from "./alarm.js";

const face = /** @type {HTMLElement} */ (document.getElementById("clock"));

export class PartClock {
  /** The milliseconds that were left when it last started or stopped. */
  #left = Infinity;
  /** @type {?number} When it started, by `performance.now()`. Null while it stands still. */
  #since = null;
  #log;

  /** @param {(kind: "wait" | "resume", at: number) => void} log Tells the server that it stops or starts. */
  constructor(log) {
    this.#log = log;
  }

  get isSet() {
    return this.#left < Infinity;
  }

  left(at = performance.now()) {
    return this.#left - (at - (this.#since ?? at));
  }

  start(at = performance.now()) {
    if (!this.isSet || this.#since !== null) return;
    this.#since = at;
    this.#log("resume", at);
  }

  /** @returns {boolean} Whether it was running. Once the time is up, it cannot be stopped. */
  stop(at = performance.now()) {
    if (this.#since === null || this.left(at) <= 0) return false;
    [this.#left, this.#since] = [this.left(at), null];
    this.#log("wait", at);
    return true;
  }

  clear() {
    [this.#left, this.#since, face.hidden] = [Infinity, null, true];
  }

  /**
   * Correct the clock from the server's, which includes earlier loads of the page and other tabs.
   * @param {{remaining_ms?: number, stopped?: boolean}} reading
   * @param {number} asked When the request left. The reading was taken at some time between then and now.
   */
  correct({ remaining_ms: left, stopped }, asked) {
    if (left === undefined) return this.clear();
    const now = performance.now();
    const running = this.isSet ? this.#since !== null : !stopped;
    const least = stopped ? left : left - (now - asked);
    [this.#left, this.#since] = [clamp(this.left(now), least, left), running ? now : null];
    if (running && stopped) this.#log("resume", now);
  }

  /**
   * Show the time that is left, until `signal` aborts.
   * @param {(at: number) => void} onEnd Called when the time is up.
   * @param {AbortSignal} signal
   */
  countDown(onEnd, signal) {
    /** @param {number} left */
    const onTick = (left) => {
      const seconds = Math.ceil(left / 1000);
      face.hidden = !this.isSet;
      face.textContent = `${say("time_left")} ${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    };
    alarm(() => this.left(), { onTick, onEnd }, signal);
  }
}
