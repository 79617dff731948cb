/** Pointing at a picture by mouse, touch or keyboard. The keys move a crosshair, and Space sets it down. */

import { clamp, percent } from "../arithmetic.js";
import { say } from "../config.js";
import { keyOf } from "../controls/keys.js";
import { el } from "../dom.js";

/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
/** @type {Record<string, number[]>} */
const LEAPS = { Home: [-1, 0], End: [1, 0], PageDown: [0, -0.25], PageUp: [0, 0.25] };
const STEP = 0.005;

/**
 * Arrows move by `step`, and ten times as far with Shift.
 * @param {number[]} from
 * @param {KeyboardEvent} event
 * @param {number[]} step Across and up.
 * @returns {?number[]} Where the key leads, in shares of the area, or null if it is no key for moving.
 */
export function nudged(from, event, step) {
  const key = keyOf(event);
  if (Object.hasOwn(LEAPS, key)) return from.map((at, axis) => clamp(at + LEAPS[key][axis]));
  if (!Object.hasOwn(ARROWS, key)) return null;
  return from.map((at, axis) => clamp(at + ARROWS[key][axis] * step[axis] * (event.shiftKey ? 10 : 1)));
}

/**
 * Describes a place for screen readers. It gives no chart units, which a chart without axes does not show either.
 * @param {number[]} shares
 */
export function spoken([across, up]) {
  return say("place", { across: Math.round(100 * across), up: Math.round(100 * up) });
}

/**
 * @param {import("./sketch.js").Sheet} sheet
 * @param {string} ariaLabel
 * @param {object} hooks Each is called within the input's own handler, so that its result is drawn in the next frame.
 * @param {(event: Event) => boolean} hooks.accepts
 * @param {(shares: number[], event: Event) => void} hooks.down
 * @param {(shares: number[], event: Event) => void} [hooks.drag]
 * @param {() => void} [hooks.up]
 * @param {number[]} [at] Where the crosshair starts, in shares of the area.
 * @param {number} [stride] How far an arrow key moves it sideways.
 */
export function makePen({ element, area }, ariaLabel, { accepts, down, drag, up }, at = [0.5, 0.5], stride = STEP) {
  const crosshair = el("div", { className: "crosshair", hidden: true });
  const said = el("div", { className: "unseen", role: "status" });
  element.append(crosshair, said);
  element.classList.add("live");
  Object.assign(element, { tabIndex: 0, role: "application", ariaLabel });

  /** @type {?number} The id of the pointer that is down. A second finger is ignored. */
  let held = null;
  element.onpointerdown = (event) => {
    if (event.button || held !== null || !accepts(event)) return;
    if (event.isTrusted) element.setPointerCapture((held = event.pointerId));
    crosshair.hidden = true;
    down(area.under(event, element.getBoundingClientRect()), event);
  };
  element.onpointermove = (event) => {
    if (event.pointerId !== held || !drag || !accepts(event)) return;
    const [picture, between] = [element.getBoundingClientRect(), event.getCoalescedEvents?.() ?? []];
    for (const one of between.length ? between : [event]) drag(area.under(one, picture), event);
  };
  element.onpointerup = element.onpointercancel = (event) => {
    if (event.pointerId !== held) return;
    held = null;
    up?.();
  };

  /** @param {KeyboardEvent} event */
  function key(event) {
    // Keys belong to a button or a question that has the focus.
    if (event.target !== element && event.target !== element.closest("main")) return;
    const pressed = keyOf(event) === " ";
    const to = pressed ? at : nudged(at, event, [stride, STEP]);
    if (!to) return;
    event.preventDefault();
    const [left, top] = area.onPicture((at = to));
    Object.assign(crosshair.style, { left: percent(left), top: percent(top) });
    crosshair.hidden = false;
    said.textContent = spoken(to);
    if (pressed && !event.repeat) down(to, event);
  }

  return { key };
}
