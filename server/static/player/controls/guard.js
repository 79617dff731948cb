/** Ignores and logs presses that come just after an automatic advance, since they were meant for the previous screen. */

import { stage } from "../stage.js";
import { timeOf } from "../timing/time.js";
import { isShortcut } from "./keys.js";

/**
 * How long a screen is guarded once it has appeared. Nobody has judged a picture within the first of these times,
 * and nobody has read a page or made an answer to submit within the second.
 */
export const GUARD_MS = { choice: 250, reading: 500 };
/** A press that comes this long after the advance is no longer a late one, whatever is on screen. */
const LONGEST_MS = 1000;
/** These keys cannot answer a trial, so they are never ignored. */
const HARMLESS = /^(Tab|Escape|Shift|CapsLock|F\d+)$/;

/** @type {(position: number, payload: object, at: number) => void} */
let log = () => {};
/** The latest automatic advance, and when its guard ends, by `performance.now()`. */
const guard = { position: 0, from: -Infinity, until: -Infinity };
/** When the key and the pointer last went down. What follows from a press is judged by when it began. */
const pressed = { key: -Infinity, pointer: -Infinity };
/** Whether the latest press of the pointer has been logged. */
let told = false;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

/** @param {typeof log} handler */
export function onLateInput(handler) {
  log = handler;
}

/**
 * Start the guard, because a step has ended without the participant's input.
 * @param {number} position
 * @param {number} [at]
 */
export function advanced(position, at = performance.now()) {
  Object.assign(guard, { position, from: at });
  guardUntil(performance.now() + LONGEST_MS);
}

/**
 * End the guard `guardMs` after the new screen's onset, if that is sooner than it would end.
 * @param {number} onset
 * @param {number} guardMs
 */
export function appeared(onset, guardMs) {
  if (onset + guardMs < guard.until) guardUntil(onset + guardMs);
}

/** @param {number} time */
function guardUntil(time) {
  guard.until = time;
  stage.setAttribute("aria-disabled", "true");
  clearTimeout(timer);
  timer = setTimeout(() => stage.removeAttribute("aria-disabled"), Math.ceil(time - performance.now()));
}

/**
 * @param {Event} event
 * @param {"key" | "pointer" | false} input What to log it as, if at all.
 */
function holdBack(event, input) {
  event.preventDefault();
  event.stopImmediatePropagation();
  const at = timeOf(event);
  if (input) log(guard.position, { input, after_ms: Math.round(at - guard.from) }, at);
}

/** @param {KeyboardEvent} event */
function hearKey(event) {
  if (isShortcut(event) || HARMLESS.test(event.key)) return;
  if (!event.repeat) pressed.key = timeOf(event);
  if (pressed.key < guard.until) holdBack(event, !event.repeat && "key");
}

/** @param {MouseEvent} event */
function hearPointer(event) {
  if (event.type === "pointerdown") [pressed.pointer, told] = [timeOf(event), false];
  // A click that a key or a screen reader made has no press of the pointer before it.
  const began = event.type === "click" && !event.detail ? timeOf(event) : pressed.pointer;
  if (began >= guard.until || !stage.contains(/** @type {Node} */ (event.target))) return;
  holdBack(event, !told && "pointer");
  told = true;
}

// Listeners on the window run first, so timing/alarm.js can end an overdue step before these see the press.
document.addEventListener("keydown", hearKey, { capture: true });
for (const type of /** @type {const} */ (["pointerdown", "mousedown", "click"])) {
  document.addEventListener(type, hearPointer, { capture: true });
}
