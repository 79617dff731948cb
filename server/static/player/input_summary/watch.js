/** Observes pointer and keyboard input, if the study's privacy settings allow it: see docs/recruit/programs.md. */

import { makePointing } from "./pointing.js";
import { makeTrail } from "./trail.js";
import { makeTyping } from "./typing.js";

const TEXT_FIELDS = "textarea, input[type=text]";

/** @param {Element} field */
function autofilled(field) {
  return [":autofill", ":-webkit-autofill"].some((state) => CSS.supports(`selector(${state})`) && field.matches(state));
}

/**
 * @param {{input_summary: boolean, pointer_trails: boolean}} allowed With neither, nothing is listened to.
 * @param {Pick<Window, "addEventListener">} [source]
 */
export function makeWatch(allowed, source = window) {
  const pointing = makePointing();
  let typing = makeTyping(0);
  /** @type {?ReturnType<typeof makeTrail>} */
  let trail = null;

  /**
   * @param {string} types
   * @param {(event: any) => unknown} handler
   */
  const on = (types, handler) => {
    for (const type of types.split(" ")) source.addEventListener(type, handler, { capture: true, passive: true });
  };
  if (allowed.pointer_trails) {
    on("pointermove pointerdown pointerup", (event) => trail?.add(event));
    on("scroll resize visibilitychange", () => trail?.flush());
  }
  if (allowed.input_summary) {
    on("pointermove", pointing.move);
    on("pointerdown", pointing.down);
    on("mousedown", pointing.mousedown);
    on("pointerup", pointing.up);
    on("pointercancel resize visibilitychange", pointing.lose);
    on("blur", ({ target }) => target === window && pointing.lose());
    on("pointerout", ({ relatedTarget: to }) => (!to || to.localName === "iframe") && pointing.lose());
    on("keydown", (event) => typing.keydown(event));
    on("keyup", (event) => typing.keyup(event));
    on("focusin", ({ target, timeStamp }) => target.matches?.(TEXT_FIELDS) && typing.enter(target, timeStamp));
    on("input", (event) => event.target.matches?.(TEXT_FIELDS) && changed(event.target, event));
  }

  /**
   * Start observing a new trial.
   * @param {import("../steps.js").Log} log
   */
  function begin(log, now = performance.now()) {
    pointing.begin();
    typing = makeTyping(now);
    trail = allowed.pointer_trails ? makeTrail(log) : null;
  }

  /** @returns {Record<string, unknown> | undefined} The trial's summary, less the counts that are zero. */
  function end(now = performance.now()) {
    trail?.flush();
    trail = null;
    if (!allowed.input_summary) return undefined;
    // A script can fill a field without raising any event.
    for (const field of document.querySelectorAll(TEXT_FIELDS)) {
      changed(/** @type {HTMLInputElement} */ (field), { timeStamp: now });
    }
    const all = Object.entries({ ...pointing.summary(), ...typing.summary() });
    return Object.fromEntries(all.filter(([name, value]) => value || (value === 0 && /_(ms|x|y)$/.test(name))));
  }

  /**
   * @param {import("./typing.js").TextField} field
   * @param {{timeStamp: number}} event
   */
  function changed(field, event) {
    typing.changed(field, event, ["touch", "pen"].includes(pointing.type()) || autofilled(field));
  }

  return { begin, end };
}
