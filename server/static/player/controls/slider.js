/**
 * A slider for mouse, touch and keyboard. It need not have a handle yet, which a native range input cannot do.
 * It runs the way that the study's language does, as a scale does.
 */

import { clamp } from "../arithmetic.js";
import { RIGHT_TO_LEFT } from "../direction.js";
import { el, focusOn } from "../dom.js";
import { isShortcut, keyOf } from "./keys.js";
import { spread } from "./labels.js";
import { makeSampler } from "./sampler.js";

/**
 * @typedef {object} SliderSpec
 * @property {number} min
 * @property {number} max
 * @property {number} step
 * @property {string} label Its name for screen readers.
 * @property {?number} [start] Where the handle begins. Without it there is none until the slider is touched.
 * @property {string[]} [labels] Spread evenly under the track, from end to end.
 * @property {boolean} [readout] Show the value.
 * @property {string} [unit] What follows the value.
 * @property {string} [untouched] What is said in place of a value while there is none.
 * @property {boolean} [tentative] The starting value does not count as an answer, so the handle is drawn hollow until it is moved.
 *
 * @typedef {object} SliderHooks
 * @property {(event: Event) => boolean} [accepts] Whether to accept this input.
 * @property {(value: number, event: Event) => void} change At each change, within the input's own handler.
 * @property {(value: number, event: Event) => void} log Ten times a second at most, and where a movement ends.
 */

/** A finger that has gone this far sideways is sliding, and not scrolling. */
const SLIDE_PX = 8;
const RIGHT = RIGHT_TO_LEFT ? -1 : 1;
/** @type {Record<string, number>} */
const KEYS = { ArrowLeft: -RIGHT, ArrowDown: -1, "-": -1, PageDown: -1, ArrowRight: RIGHT, ArrowUp: 1, "+": 1, "=": 1, PageUp: 1 };

/**
 * Call the `flush` of the result before reading an answer, so that the latest change is logged.
 * @param {SliderSpec} spec
 * @param {SliderHooks} hooks
 */
export function makeSlider(spec, hooks) {
  /** @type {?number} */
  let current = null;
  /** Whether the participant has set it, if only to where it began. */
  let touched = false;
  /** @type {?number} Where a finger came down, while it may yet be scrolling the page. */
  let finger = null;

  const { min, max, step, unit = "", readout, untouched = "" } = spec;
  const { moved, flush } = makeSampler((event) => hooks.log(Number(current), event), Infinity);
  const steps = Math.round((max - min) / step);
  const decimals = Math.max(decimalsOf(step), decimalsOf(min));
  const handle = el("div", { className: "handle", hidden: true });
  const rail = el("div", { className: "rail" }, handle);
  const range = { ariaValueMin: min, ariaValueMax: max };
  const ariaLabel = [spec.label, spec.labels?.filter(Boolean).join(" – ")].filter(Boolean).join(": ");
  /** What takes the focus. */
  const track = el("div", { className: "track", role: "slider", tabIndex: 0, ariaLabel, ...range }, rail);
  const display = el("div", { className: "readout", ariaHidden: "true", hidden: !readout && !spec.tentative });
  const element = el("div", { className: "slider-control" }, display, track, spread(spec.labels ?? []));
  reset(spec.start ?? null);

  track.onpointerdown = (event) => {
    if (event.button || hooks.accepts?.(event) === false) return;
    if (event.isTrusted) track.setPointerCapture(event.pointerId);
    focusOn(track);
    finger = event.pointerType === "touch" ? event.clientX : null;
    point(event);
  };
  track.onpointerup = (event) => {
    const tapped = finger !== null;
    finger = null;
    if (tapped) point(event);
    flush();
  };
  // These return nothing: false from a handler would cancel the event, and Tab with it.
  track.onpointermove = (event) => void (track.hasPointerCapture(event.pointerId) && point(event));
  track.onpointercancel = track.onkeyup = track.onblur = flush;
  track.onkeydown = (event) => void (hearKey(event) && event.stopPropagation());

  /**
   * Arrows move one step, or a tenth of the range with Shift, as Page Up and Page Down do. Home and End go to the ends.
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether the key was the slider's.
   */
  function hearKey(event) {
    const key = keyOf(event);
    const end = key === "Home" ? min : key === "End" ? max : null;
    if ((end === null && !Object.hasOwn(KEYS, key)) || isShortcut(event)) return false;
    event.preventDefault();
    const far = key.startsWith("Page") || (event.shiftKey && key.startsWith("Arrow"));
    const by = KEYS[key] * step * (far ? Math.max(1, Math.round(steps / 10)) : 1);
    set(end ?? (current === null ? (min + max) / 2 : current + by), event);
    if (!event.repeat) flush();
    return true;
  }

  /**
   * Move to the allowed value nearest to `wanted`, in response to the participant's input.
   * @param {number} wanted
   * @param {Event} event
   */
  function set(wanted, event) {
    const value = nearest(wanted);
    if ((touched && value === current) || hooks.accepts?.(event) === false) return;
    restore(value);
    hooks.change(value, event);
    moved(event);
  }

  /** @param {number} wanted */
  function nearest(wanted) {
    const place = clamp(Math.round((wanted - min) / step), 0, steps);
    return Number((min + place * step).toFixed(decimals)) + 0;
  }

  /** @returns {?number} The value, if the participant has set it. */
  function chosen() {
    return touched ? current : null;
  }

  /** Any allowed value, each as likely as another. */
  function random() {
    return nearest(min + Math.floor(Math.random() * (steps + 1)) * step);
  }

  /** @param {?number} start Where to put the handle, if anywhere. The slider counts as untouched again. */
  function reset(start) {
    flush();
    touched = false;
    show(start);
  }

  /** @param {number} value A value that the participant has set. No event is fired. */
  function restore(value) {
    touched = true;
    show(value);
  }

  /** @param {?number} value */
  function show(value) {
    const tentative = Boolean(spec.tentative) && !touched;
    current = value;
    handle.hidden = value === null;
    handle.style.insetInlineStart = `${(100 * ((value ?? min) - min)) / (max - min)}%`;
    element.classList.toggle("tentative", tentative);
    const said = value === null || tentative ? "" : value.toFixed(decimals).replace("-", "−") + unit;
    track.ariaValueNow = value === null ? null : String(value);
    track.ariaValueText = said || untouched;
    display.textContent = tentative ? untouched : readout ? said : "";
  }

  /** @param {PointerEvent} event */
  function point(event) {
    if (finger !== null && Math.abs(event.clientX - finger) < SLIDE_PX) return;
    finger = null;
    const { left, right, width } = rail.getBoundingClientRect();
    const along = RIGHT_TO_LEFT ? right - event.clientX : event.clientX - left;
    set(min + (along / width) * (max - min), event);
  }

  return { element, track, key: hearKey, flush, random, reset, restore, chosen, value: () => current };
}

/** @param {number} number */
function decimalsOf(number) {
  let decimals = 0;
  while (decimals < 12 && Math.abs(Number(number.toFixed(decimals)) - number) > 1e-12 * Math.abs(number)) decimals += 1;
  return decimals;
}
