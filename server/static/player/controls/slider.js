/**
 * A slider for mouse, touch and keyboard. It need not have a handle yet, which a native range input cannot do.
 * It runs the way that the study's language does, as a scale does.
 */

import { clamp } from "../arithmetic.js";
import { RIGHT_TO_LEFT } from "../direction.js";
import { el, focusOn } from "../dom.js";
import { isShortcut, keyOf } from "./keys.js";
import { spread } from "./labels.js";
import { Sampler } from "./sampler.js";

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

export class SliderControl {
  /** @type {?number} */
  value = null;
  /** Whether the participant has set it, if only to where it began. */
  touched = false;
  /** @type {?number} Where a finger came down, while it may yet be scrolling the page. */
  #finger = null;
  #sampler;

  /**
   * @param {SliderSpec} spec
   * @param {SliderHooks} hooks
   */
  constructor(spec, hooks) {
    this.spec = spec;
    this.hooks = hooks;
    this.#sampler = new Sampler((event) => hooks.log(Number(this.value), event), Infinity);
    this.steps = Math.round((spec.max - spec.min) / spec.step);
    this.decimals = Math.max(decimalsOf(spec.step), decimalsOf(spec.min));
    this.handle = el("div", { className: "handle", hidden: true });
    this.rail = el("div", { className: "rail" }, this.handle);
    const range = { ariaValueMin: spec.min, ariaValueMax: spec.max };
    const ariaLabel = [spec.label, spec.labels?.filter(Boolean).join(" – ")].filter(Boolean).join(": ");
    /** What takes the focus. */
    this.track = el("div", { className: "track", role: "slider", tabIndex: 0, ariaLabel, ...range }, this.rail);
    this.readout = el("div", { className: "readout", ariaHidden: "true", hidden: !spec.readout && !spec.tentative });
    this.element = el("div", { className: "slider-control" }, this.readout, this.track, spread(spec.labels ?? []));
    this.reset(spec.start ?? null);

    this.track.onpointerdown = (event) => {
      if (event.button || hooks.accepts?.(event) === false) return;
      if (event.isTrusted) this.track.setPointerCapture(event.pointerId);
      focusOn(this.track);
      this.#finger = event.pointerType === "touch" ? event.clientX : null;
      this.#point(event);
    };
    this.track.onpointerup = (event) => {
      const tapped = this.#finger !== null;
      this.#finger = null;
      if (tapped) this.#point(event);
      this.flush();
    };
    // These return nothing: false from a handler would cancel the event, and Tab with it.
    this.track.onpointermove = (event) => void (this.track.hasPointerCapture(event.pointerId) && this.#point(event));
    this.track.onpointercancel = this.track.onkeyup = this.track.onblur = () => this.flush();
    this.track.onkeydown = (event) => void (this.key(event) && event.stopPropagation());
  }

  /**
   * Arrows move one step, or a tenth of the range with Shift, as Page Up and Page Down do. Home and End go to the ends.
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether the key was the slider's.
   */
  key(event) {
    const key = keyOf(event);
    const { min, max, step } = this.spec;
    const end = key === "Home" ? min : key === "End" ? max : null;
    if ((end === null && !Object.hasOwn(KEYS, key)) || isShortcut(event)) return false;
    event.preventDefault();
    const far = key.startsWith("Page") || (event.shiftKey && key.startsWith("Arrow"));
    const by = KEYS[key] * step * (far ? Math.max(1, Math.round(this.steps / 10)) : 1);
    this.set(end ?? (this.value === null ? (min + max) / 2 : this.value + by), event);
    if (!event.repeat) this.flush();
    return true;
  }

  /**
   * Move to the allowed value nearest to `wanted`, in response to the participant's input.
   * @param {number} wanted
   * @param {Event} event
   */
  set(wanted, event) {
    const value = this.nearest(wanted);
    if ((this.touched && value === this.value) || this.hooks.accepts?.(event) === false) return;
    this.restore(value);
    this.hooks.change(value, event);
    this.#sampler.moved(event);
  }

  /** Log the latest change, if it has not been logged. Call this before reading an answer. */
  flush() {
    this.#sampler.flush();
  }

  /** @param {number} wanted */
  nearest(wanted) {
    const { min, step } = this.spec;
    const place = clamp(Math.round((wanted - min) / step), 0, this.steps);
    return Number((min + place * step).toFixed(this.decimals)) + 0;
  }

  /** Any allowed value, each as likely as another. */
  random() {
    return this.nearest(this.spec.min + Math.floor(Math.random() * (this.steps + 1)) * this.spec.step);
  }

  /** @param {?number} start Where to put the handle, if anywhere. The slider counts as untouched again. */
  reset(start) {
    this.flush();
    this.touched = false;
    this.#show(start);
  }

  /** @param {number} value A value that the participant has set. No event is fired. */
  restore(value) {
    this.touched = true;
    this.#show(value);
  }

  /** @param {?number} value */
  #show(value) {
    const { min, max, unit = "", readout, untouched = "" } = this.spec;
    const tentative = Boolean(this.spec.tentative) && !this.touched;
    this.value = value;
    this.handle.hidden = value === null;
    this.handle.style.insetInlineStart = `${(100 * ((value ?? min) - min)) / (max - min)}%`;
    this.element.classList.toggle("tentative", tentative);
    const said = value === null || tentative ? "" : value.toFixed(this.decimals).replace("-", "−") + unit;
    this.track.ariaValueNow = value === null ? null : String(value);
    this.track.ariaValueText = said || untouched;
    this.readout.textContent = tentative ? untouched : readout ? said : "";
  }

  /** @param {PointerEvent} event */
  #point(event) {
    if (this.#finger !== null && Math.abs(event.clientX - this.#finger) < SLIDE_PX) return;
    this.#finger = null;
    const { left, right, width } = this.rail.getBoundingClientRect();
    const { min, max } = this.spec;
    const along = RIGHT_TO_LEFT ? right - event.clientX : event.clientX - left;
    this.set(min + (along / width) * (max - min), event);
  }
}

/** @param {number} number */
function decimalsOf(number) {
  let decimals = 0;
  while (decimals < 12 && Math.abs(Number(number.toFixed(decimals)) - number) > 1e-12 * Math.abs(number)) decimals += 1;
  return decimals;
}
