/** The method of adjustment: step through preloaded frames. The answer is the list of frames visited. */

import { say } from "../config.js";
import { keyOf } from "../controls/keys.js";
import { button, cancel, el } from "../dom.js";

/** @type {Record<string, number>} */
const KEYS = { ArrowLeft: -1, ArrowDown: -1, "-": -1, ArrowRight: 1, ArrowUp: 1, "+": 1, "=": 1 };
/** A button that is held repeats its step, as a key does. */
const HOLD_MS = 400;
const REPEAT_MS = 80;

/**
 * @param {{frames: string[][], start: number, max_path: number}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function adjust({ frames: names, start, max_path }, { figure, frames, copies, accepts, log, keep }) {
  const path = [start];
  let frame = start;
  /** @type {Map<string, number>} How often each picture has been shown, which decides which of its copies is next. */
  const due = new Map(names[start].map((name) => [name, 1]));

  /** @param {number} at The frame whose next pictures are wanted. Any that do not change come first. */
  const coming = (at) =>
    (frames[at] ?? []).map((image, place, row) => {
      const name = names[at][place - row.length + names[at].length];
      const turns = [image, ...(copies.get(name) ?? [])];
      return turns[(due.get(name) ?? 0) % turns.length];
    });

  /** @param {number} next */
  const goTo = (next) => {
    path.push((frame = next));
    figure.replace(coming(frame));
    for (const name of names[frame]) due.set(name, (due.get(name) ?? 0) + 1);
  };

  const markEnds = () => {
    less.ariaDisabled = String(frame === 0);
    more.ariaDisabled = String(frame === frames.length - 1);
  };

  /**
   * @param {number} by
   * @param {Event} event
   * @param {number} [at] When a held button repeated the step.
   * @returns {boolean} Whether it moved.
   */
  const step = (by, event, at) => {
    if (!accepts(event)) return false;
    if (!frames[frame + by] || path.length >= max_path) {
      if (!(at || (event instanceof KeyboardEvent && event.repeat))) log("adjust", { frame, by: 0 }, event);
      return false;
    }
    goTo(frame + by);
    markEnds();
    log("adjust", { frame, by }, event, at);
    // The browser may have dropped the next frame's pixels to save memory.
    for (const image of coming(frame + by)) image.decode().catch(() => {});
    return true;
  };

  /**
   * @param {string} sign
   * @param {string} name
   * @param {number} by
   */
  const stepper = (sign, name, by) => {
    /** @type {ReturnType<typeof setTimeout> | undefined} */
    let timer;
    let repeated = false;
    /** @param {PointerEvent} press */
    const repeat = (press) => {
      repeated = true;
      if (step(by, press, performance.now())) timer = setTimeout(repeat, REPEAT_MS, press);
    };
    // The click that ends a hold is no further step. One made by keyboard has a count of 0.
    const control = button(sign, `step ${name}`, (event) => (repeated && event.detail) || step(by, event));
    control.onpointerdown = (press) => {
      clearTimeout(timer);
      repeated = false;
      if (!press.button && frames[frame + by]) timer = setTimeout(repeat, HOLD_MS, press);
    };
    control.onpointerup = control.onpointerleave = control.onpointercancel = () => clearTimeout(timer);
    // A click leaves the focus where it is, so that Enter still submits. A long touch opens no menu.
    control.onmousedown = control.oncontextmenu = cancel;
    return Object.assign(control, { ariaLabel: say(name) });
  };

  const [less, more] = [stepper("−", "less", -1), stepper("+", "more", 1)];
  keep("value", () => path)?.slice(1).forEach(goTo);
  markEnds();
  return {
    element: el("div", { className: "row", dir: "ltr" }, less, more),
    hint: say("adjust_hint"),
    read: () => ({ value: path }),
    key(event) {
      const key = keyOf(event);
      if (!Object.hasOwn(KEYS, key)) return;
      event.preventDefault();
      step(KEYS[key], event);
    },
  };
}
