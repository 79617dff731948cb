/** Distinguishes deliberate input from double clicks and held keys left over from the previous screen. */

import { timeOf } from "../timing/time.js";
import { composing, isShortcut, keyOf } from "./keys.js";

/** The second half of a double click comes within this time. */
const BOUNCE_MS = 300;
/** The second half of a double click lands within this many pixels of the first. */
const BOUNCE_PX = 6;

/** @type {WeakSet<Event>} Second presses of double clicks. A browser reports the count only on the click, which comes later. */
const repeats = new WeakSet();
let last = { x: 0, y: 0, time: -Infinity };
addEventListener(
  "pointerdown",
  (event) => {
    const [x, y, time] = [event.clientX, event.clientY, timeOf(event)];
    if (time - last.time < 2 * BOUNCE_MS && Math.hypot(x - last.x, y - last.y) < BOUNCE_PX) repeats.add(event);
    last = { x, y, time };
  },
  { capture: true },
);

/**
 * @param {Event} event
 * @param {number} onset When the screen appeared, by `performance.now()`.
 * @returns {boolean}
 */
export function meantFor(event, onset) {
  const second = repeats.has(event) || (event instanceof MouseEvent && event.detail > 1);
  const bounced = second && timeOf(event) - onset < BOUNCE_MS;
  return timeOf(event) >= onset && !bounced;
}

/**
 * Call `handler` for each key press that is not a browser shortcut, until `signal` aborts.
 * @param {(event: KeyboardEvent) => void} handler
 * @param {AbortSignal} signal
 */
export function onKey(handler, signal) {
  /** @param {KeyboardEvent} event */
  const filtered = (event) => {
    // A held Enter would otherwise press each button that takes the focus.
    if (event.repeat && keyOf(event) === "Enter") event.preventDefault();
    else if (!(isShortcut(event) || composing(event))) handler(event);
  };
  document.addEventListener("keydown", filtered, { signal });
}

/**
 * Whether a key means "go on": Enter, anywhere that it has no meaning of its own.
 * @param {KeyboardEvent} event
 * @returns {boolean}
 */
export function confirms(event) {
  return keyOf(event) === "Enter" && !(event.target instanceof Element && event.target.closest("button, a, textarea"));
}
