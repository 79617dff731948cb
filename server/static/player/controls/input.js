/** Telling a person's deliberate input from what is left over from the screen before. */

import { timeOf } from "../timing/time.js";
import { composing, isShortcut, keyOf } from "./keys.js";

/** The second half of a double click comes within this time. */
const BOUNCE_MS = 300;
/** And this near to the first. */
const BOUNCE_PX = 6;

/** @type {WeakSet<Event>} Presses that repeat the one before. A browser counts only clicks, which come later. */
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
 * Hear the keys that are not the browser's shortcuts, until `signal` aborts.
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
