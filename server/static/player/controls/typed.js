/** The fields for typing a number or a text. */

import { say } from "../config.js";
import { RIGHT_TO_LEFT, directionOf } from "../direction.js";
import { el } from "../dom.js";
import { restoreText } from "../input_summary/typing.js";
import { plainly, readings, unitsOf, withoutUnit } from "./numbers.js";

/** A text that may be longer than this gets several lines. */
const ONE_LINE = 200;
const LARGEST = 1e15;

/**
 * Sets up logging for a typed field. It gets no `maxlength`, which would silently truncate pasted text.
 * @param {import("./fields.js").Question} question
 * @param {import("./fields.js").Log} log
 * @param {HTMLInputElement | HTMLTextAreaElement} input
 * @param {(value: string) => object} logged Of a text, only the length is logged before it is submitted.
 */
function entry(question, log, input, logged) {
  /** @type {?Event} */
  let edited = null;
  const flush = () => {
    if (edited) log("field", logged(input.value), edited);
    edited = null;
  };
  Object.assign(input, { ariaLabel: question.text, autocomplete: "off", onblur: flush });
  input.oninput = (event) => (edited = event);
  input.onpaste = (event) => log("paste", { length: event.clipboardData?.getData("text").length ?? 0 }, event);
  return { flush, entered: () => input.value };
}

/**
 * @param {import("./fields.js").Question} question
 * @param {number} _index
 * @param {import("./fields.js").Log} log
 * @returns {import("./fields.js").Field}
 */
export function typedText(question, _index, log, oneLine = question.max_length <= ONE_LINE) {
  const { max_length: most, required } = question;
  const input = oneLine ? el("input", { type: "text" }) : el("textarea", { rows: 3 });
  const turn = () => (input.dir = !RIGHT_TO_LEFT ? "auto" : input.value ? directionOf(input.value) : "rtl");
  input.addEventListener("input", turn);
  turn();
  // Half of a surrogate pair is not text that the server can store.
  const value = () => (input.value.trim() ? input.value.replace(/\p{Surrogate}/gu, "\ufffd") : null);
  const warning = () => {
    const { length } = [...(value() ?? "")]; // in whole characters, as the server counts
    return length > most ? say("too_long", { length, most }) : "";
  };
  return {
    ...entry(question, log, input, ({ length }) => ({ length })),
    element: input,
    value,
    warning,
    problem: () => (required && value() === null ? say("required") : warning()),
    restore(/** @type {string} */ kept) {
      restoreText(input, kept);
      turn();
    },
  };
}

/** @type {import("./fields.js").Maker} */
export function typedNumber(question, _index, log) {
  const { min, unit, unit_hidden } = question;
  // A phone's pad of digits may have no minus sign.
  const input = el("input", { type: "text", inputMode: min !== null && min >= 0 ? "decimal" : "text", dir: "ltr" });
  const meant = () => {
    const prompt = input.closest(".trial")?.querySelector(".prompt")?.textContent ?? "";
    return readings(withoutUnit(input.value, unitsOf(question, prompt)));
  };
  const value = () => {
    const found = meant();
    return !input.value.trim() ? null : found.length === 1 ? found[0] : NaN;
  };
  const shared = entry(question, log, input, () => ({ value: value() }));
  const after = unit && !unit_hidden && el("span", { className: "unit" }, unit);
  if (after) input.ariaLabel += ` (${unit.trim()})`;
  return {
    ...shared,
    element: el("div", { className: "quantity" }, input, after),
    value,
    restore: (/** @type {string} */ kept) => restoreText(input, kept),
    problem() {
      const [whole, fraction] = meant().map(plainly);
      const doubt = fraction && say("number_ambiguous", { whole, fraction });
      return [problemWith(value(), question), doubt].filter(Boolean).join(" ");
    },
  };
}

/**
 * @param {?number} number
 * @param {import("./fields.js").Question} question
 * @returns {string}
 */
function problemWith(number, { required, min, max }) {
  if (number === null) return required ? say("required") : "";
  if (!(Math.abs(number) <= LARGEST)) return say("number_needed");
  if (number >= (min ?? -LARGEST) && number <= (max ?? LARGEST)) return "";
  return say("number_range", { range: min === null ? `≤ ${max}` : max === null ? `≥ ${min}` : `${min} – ${max}` });
}
