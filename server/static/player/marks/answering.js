/** What the widgets that answer on a picture share: their questions, their complaint, and the pace of their log. */

import { el } from "../dom.js";
import { timeOf } from "../timing/time.js";
import { Questions } from "../controls/questions.js";

const LOG_EVERY_MS = 100;
/** After this many samples in one trial, only the ends of movements are logged. */
const SAMPLES = 200;

/**
 * @param {import("../controls/questions.js").Asked} asked
 * @param {import("../controls/questions.js").Host} host
 * @param {...(Node | false)} controls
 */
export function answering(asked, host, ...controls) {
  const questions = new Questions(asked, host);
  const problem = el("p", { className: "problem", role: "alert" });
  return {
    element: el("div", { className: "answering" }, ...controls, problem, questions.element),
    /** @param {string} text */
    complain: (text) => void (problem.textContent !== text && (problem.textContent = text)),
    /**
     * @param {unknown} value
     * @param {string | false} missing What to say if the value is not complete.
     * @returns {?import("../trial.js").Answer}
     */
    read(value, missing) {
      const fields = questions.read();
      problem.textContent = missing || "";
      return fields && !missing ? { value, fields } : null;
    },
  };
}

/** Logs a movement ten times a second at most, and where it ends. */
export class Sampler {
  /** @type {?Event} */
  #unlogged = null;
  #loggedAt = -Infinity;
  #left = SAMPLES;

  /** @param {(event: Event) => void} write */
  constructor(write) {
    this.write = write;
  }

  /** @param {Event} event */
  moved(event) {
    this.#unlogged = event;
    if (timeOf(event) - this.#loggedAt >= LOG_EVERY_MS && this.#left-- > 0) this.flush();
  }

  flush() {
    const event = this.#unlogged;
    if (!event) return;
    [this.#unlogged, this.#loggedAt] = [null, timeOf(event)];
    this.write(event);
  }
}
