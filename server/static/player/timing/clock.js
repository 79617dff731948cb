/** The clock of a timed part. The page runs it without the server, which keeps one too: see server/runs/clocks.py. */

import { clamp } from "../arithmetic.js";
import { say } from "../config.js";
import { alarm } from "./alarm.js";

const face = /** @type {HTMLElement} */ (document.getElementById("clock"));

/** The milliseconds that were left when it last started or stopped. */
let remaining = Infinity;
/** @type {?number} When it started, by `performance.now()`. Null while it stands still. */
let since = null;
/** @type {(kind: "wait" | "resume", at: number) => void} */
let log = () => {};

/** @param {typeof log} handler Tells the server that the clock stops or starts. */
export function onChange(handler) {
  log = handler;
}

export function isSet() {
  return remaining < Infinity;
}

function left(at = performance.now()) {
  return remaining - (at - (since ?? at));
}

export function start(at = performance.now()) {
  if (!isSet() || since !== null) return;
  since = at;
  log("resume", at);
}

/** @returns {boolean} Whether it was running. Once the time is up, it cannot be stopped. */
export function stop(at = performance.now()) {
  if (since === null || left(at) <= 0) return false;
  [remaining, since] = [left(at), null];
  log("wait", at);
  return true;
}

export function clear() {
  [remaining, since, face.hidden] = [Infinity, null, true];
}

/**
 * Correct the clock from the server's, which includes earlier loads of the page and other tabs.
 * @param {{remaining_ms?: number, stopped?: boolean}} reading
 * @param {number} asked When the request left. The reading was taken at some time between then and now.
 */
export function correct({ remaining_ms: most, stopped }, asked) {
  if (most === undefined) return clear();
  const now = performance.now();
  const running = isSet() ? since !== null : !stopped;
  const least = stopped ? most : most - (now - asked);
  [remaining, since] = [clamp(left(now), least, most), running ? now : null];
  if (running && stopped) log("resume", now);
}

/**
 * Show the time that is left, until `signal` aborts.
 * @param {(at: number) => void} onEnd Called when the time is up.
 * @param {AbortSignal} signal
 */
export function countDown(onEnd, signal) {
  /** @param {number} ms */
  const onTick = (ms) => {
    const seconds = Math.ceil(ms / 1000);
    face.hidden = !isSet();
    face.textContent = `${say("time_left")} ${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
  };
  alarm(left, { onTick, onEnd }, signal);
}
