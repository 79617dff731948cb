/** Timestamps of events, corrected for clocks that stop while a computer sleeps. */

/** An event's `timeStamp` is trusted if it is within these limits of the time when the page received the event. */
const AHEAD_MS = 200;
const BEHIND_MS = 5000;
/** A smaller difference from the wall clock is drift, not sleep. Correcting it would put events out of order. */
const SLEEP_MS = 1000;

/** @type {WeakMap<Event, number>} */
const heard = new WeakMap();
for (const type of ["click", "keydown", "input", "pointerdown", "pointermove"]) {
  addEventListener(type, (event) => heard.set(event, performance.now()), { capture: true });
}

/**
 * After a sleep, Safari has stamped input by a clock that is minutes away from the page's.
 * @param {Event} event
 * @returns {number} When it happened, by `performance.now()`.
 */
export function timeOf(event) {
  const now = heard.get(event) ?? performance.now();
  return event.timeStamp < now + AHEAD_MS && event.timeStamp > now - BEHIND_MS ? event.timeStamp : now;
}

let origin = performance.timeOrigin;

/**
 * Except on Windows, `performance.now()` stands still during sleep.
 * @param {number} at By `performance.now()`.
 * @returns {number} Milliseconds since 1970.
 */
export function calendarTime(at) {
  const slept = Date.now() - origin - performance.now();
  if (slept > SLEEP_MS) origin += slept;
  return origin + at;
}
