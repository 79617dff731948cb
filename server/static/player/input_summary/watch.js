/** Observes pointer and keyboard input, if the study's privacy settings allow it: see docs/recruit/programs.md. */

import { Pointing } from "./pointing.js";
import { Trail } from "./trail.js";
import { Typing } from "./typing.js";

const TEXT_FIELDS = "textarea, input[type=text]";

/** @param {Element} field */
function autofilled(field) {
  return [":autofill", ":-webkit-autofill"].some((state) => CSS.supports(`selector(${state})`) && field.matches(state));
}

export class Watch {
  #pointing = new Pointing();
  #typing = new Typing(0);
  /** @type {?Trail} */
  #trail = null;

  /**
   * @param {{input_summary: boolean, pointer_trails: boolean}} allowed With neither, nothing is listened to.
   * @param {Pick<Window, "addEventListener">} [source]
   */
  constructor(allowed, source = window) {
    this.allowed = allowed;
    /**
     * @param {string} types
     * @param {(event: any) => unknown} handler
     */
    const on = (types, handler) => {
      for (const type of types.split(" ")) source.addEventListener(type, handler, { capture: true, passive: true });
    };
    if (allowed.pointer_trails) {
      on("pointermove pointerdown pointerup", (event) => this.#trail?.add(event));
      on("scroll resize visibilitychange", () => this.#trail?.flush());
    }
    if (!allowed.input_summary) return;
    const pointing = this.#pointing;
    on("pointermove", (event) => pointing.move(event));
    on("pointerdown", (event) => pointing.down(event));
    on("mousedown", (event) => pointing.mousedown(event));
    on("pointerup", (event) => pointing.up(event));
    on("pointercancel resize visibilitychange", () => pointing.lose());
    on("blur", ({ target }) => target === window && pointing.lose());
    on("pointerout", ({ relatedTarget: to }) => (!to || to.localName === "iframe") && pointing.lose());
    on("keydown", (event) => this.#typing.keydown(event));
    on("keyup", (event) => this.#typing.keyup(event));
    on("focusin", ({ target, timeStamp }) => target.matches?.(TEXT_FIELDS) && this.#typing.enter(target, timeStamp));
    on("input", (event) => event.target.matches?.(TEXT_FIELDS) && this.#changed(event.target, event));
  }

  /**
   * Start observing a new trial.
   * @param {import("../steps.js").Log} log
   */
  begin(log, now = performance.now()) {
    this.#pointing.begin();
    this.#typing = new Typing(now);
    this.#trail = this.allowed.pointer_trails ? new Trail(log) : null;
  }

  /** @returns {Record<string, unknown> | undefined} The trial's summary, less the counts that are zero. */
  end(now = performance.now()) {
    this.#trail?.flush();
    this.#trail = null;
    if (!this.allowed.input_summary) return undefined;
    // A script can fill a field without raising any event.
    for (const field of document.querySelectorAll(TEXT_FIELDS)) {
      this.#changed(/** @type {HTMLInputElement} */ (field), { timeStamp: now });
    }
    const all = Object.entries({ ...this.#pointing.summary(), ...this.#typing.summary() });
    return Object.fromEntries(all.filter(([name, value]) => value || (value === 0 && /_(ms|x|y)$/.test(name))));
  }

  /**
   * @param {import("./typing.js").TextField} field
   * @param {{timeStamp: number}} event
   */
  #changed(field, event) {
    this.#typing.changed(field, event, ["touch", "pen"].includes(this.#pointing.type) || autofilled(field));
  }
}
