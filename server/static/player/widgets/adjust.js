/** Step through frames that are already in memory. The answer is the path taken. */

import { say } from "../config.js";
import { button, el } from "../dom.js";

/** @type {Record<string, number>} */
const KEYS = { ArrowLeft: -1, ArrowDown: -1, "-": -1, ArrowRight: 1, ArrowUp: 1, "+": 1, "=": 1 };

/**
 * @param {{start: number, max_path: number}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function adjust({ start, max_path }, { figure, frames, accepts, log }) {
  const path = [start];
  let frame = start;

  const markEnds = () => {
    less.ariaDisabled = String(frame === 0);
    more.ariaDisabled = String(frame === frames.length - 1);
  };

  /**
   * @param {number} by
   * @param {Event} event
   */
  const step = (by, event) => {
    if (!accepts(event)) return;
    if (!frames[frame + by] || path.length >= max_path) {
      if (!(event instanceof KeyboardEvent && event.repeat)) log("adjust", { frame, by: 0 }, event);
      return;
    }
    path.push((frame += by));
    figure.replace(frames[frame]);
    markEnds();
    log("adjust", { frame, by }, event);
    // The browser may have dropped the next frame's pixels to save memory.
    for (const image of frames[frame + by] ?? []) image.decode().catch(() => {});
  };

  /**
   * @param {string} sign
   * @param {string} name
   * @param {number} by
   */
  const stepper = (sign, name, by) =>
    Object.assign(
      button(sign, `step ${name}`, (event) => step(by, event)),
      // A click leaves the focus where it is, so that Enter still submits.
      { ariaLabel: say(name), onmousedown: (/** @type {Event} */ event) => event.preventDefault() },
    );

  const [less, more] = [stepper("−", "less", -1), stepper("+", "more", 1)];
  markEnds();
  return {
    element: el("div", { className: "row", dir: "ltr" }, less, more),
    hint: say("adjust_hint"),
    read: () => ({ value: path }),
    key(event) {
      if (!Object.hasOwn(KEYS, event.key)) return;
      event.preventDefault();
      step(KEYS[event.key], event);
    },
  };
}
