/** Telling a person's deliberate input from what is left over from the screen before. */

import { timeOf } from "./time.js";

/** The second half of a double click comes within this time. */
const BOUNCE_MS = 300;

/**
 * @param {Event} event
 * @param {number} onset When the screen appeared, by `performance.now()`.
 * @returns {boolean}
 */
export function meantFor(event, onset) {
  const bounced = event instanceof MouseEvent && event.detail > 1 && timeOf(event) - onset < BOUNCE_MS;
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
    // Safari ends a composition before the Enter that confirms it, which only its key code gives away.
    const composing = event.isComposing || event.keyCode === 229;
    // A held Enter would otherwise press each button that takes the focus.
    if (event.repeat && event.key === "Enter") event.preventDefault();
    else if (!(event.ctrlKey || event.metaKey || event.altKey || composing)) handler(event);
  };
  document.addEventListener("keydown", filtered, { signal });
}

/**
 * Whether a key means "go on": Enter, anywhere that it has no meaning of its own.
 * @param {KeyboardEvent} event
 * @returns {boolean}
 */
export function confirms(event) {
  return event.key === "Enter" && !(event.target instanceof Element && event.target.closest("button, a, textarea"));
}

/**
 * Typed text with its digits, decimal mark and minus sign in ASCII.
 * @param {string} text
 * @returns {string}
 */
export function asciiDigits(text) {
  return text
    .normalize("NFKC")
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => String(digit.charCodeAt(0) % 16))
    .replace("\u066b", ".")
    .replace("\u2212", "-");
}

/**
 * A typed number, with a decimal point or comma. "1,500" could be either of two numbers, and is neither.
 * @param {string} text
 * @returns {number} NaN if it is not clearly a number.
 */
export function readNumber(text) {
  const typed = asciiDigits(text).trim();
  const clear = /^[+-]?(\d+[.,]?\d*|[.,]\d+)$/.test(typed) && !/^[+-]?[1-9]\d{0,2},\d{3}$/.test(typed);
  return clear ? Number(typed.replace(",", ".")) : NaN;
}
