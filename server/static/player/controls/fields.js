/** The control of each type of question. */

import { say } from "../config.js";
import { el } from "../dom.js";
import { matrix, pointsOf } from "./matrix.js";
import { makeSlider } from "./slider.js";
import { typedNumber, typedText } from "./typed.js";

/**
 * @typedef {object} Question
 * @property {string} text
 * @property {keyof typeof FIELDS} type
 * @property {string[]} options
 * @property {?number} min
 * @property {?number} max
 * @property {number} max_length
 * @property {boolean} required
 * @property {number} [step]
 * @property {"random"} [start]
 * @property {boolean} [readout]
 * @property {string} [unit]
 * @property {boolean} [unit_hidden] The text names a number's unit, so it is not shown again.
 * @property {string[]} [rows]
 * @property {string} [other] The last option's label, if it has a text field.
 * @property {Test} [show_if]
 *
 * @typedef {{index: number, part: number, equals: ?number[], not_equals: number[], at_least: ?number, at_most: ?number}} Test
 * @typedef {(kind: string, payload: object, event: Event) => void} Log
 *
 * @typedef {object} Field The control of one question. It fires an input event at each change.
 * @property {HTMLElement} element
 * @property {() => unknown} value Null when it is empty.
 * @property {() => string} problem What is missing or wrong, if anything.
 * @property {() => unknown[]} [parts] The value of each of its columns, if it has several.
 * @property {() => unknown} [sent] What the server is sent, if more than the value.
 * @property {() => string} [warning] A problem to tell of at once, without waiting for Submit.
 * @property {() => ?HTMLElement | undefined} [mark] Marks the parts that have a problem, and gives the first one's control.
 * @property {() => unknown} [entered] What a reload must keep, if more than the value.
 * @property {(kept: any) => void} restore Restores what was kept.
 * @property {() => void} [clear] Clears the answer, for a control that cannot be emptied by hand.
 * @property {() => void} [flush]
 *
 * @typedef {(question: Question, index: number, log: Log) => Field} Maker
 */

/** @type {Record<"single" | "multiple" | "scale" | "number" | "text" | "slider" | "dropdown" | "matrix", Maker>} */
export const FIELDS = {
  single: withOther(ticked),
  multiple: withOther(ticked),
  dropdown: withOther(dropdown),
  scale: ticked,
  number: typedNumber,
  text: typedText,
  slider,
  matrix,
};

/** @type {Maker} One option, any options, or a point on a scale. */
function ticked(question, index, log) {
  const { type, options, min, required } = question;
  const first = type === "scale" ? Number(min) : 0;
  const labels = type === "scale" ? pointsOf(question).map(String) : options;
  const value = () => {
    const chosen = inputs.flatMap((input, position) => (input.checked ? [first + position] : []));
    if (!chosen.length) return null;
    return type === "multiple" ? chosen : chosen[0];
  };
  /** @param {Event} event */
  const onclick = (event) => log("field", { value: value() }, event);
  const kind = type === "multiple" ? "checkbox" : "radio";
  const inputs = labels.map(() => el("input", { type: kind, name: `field${index}`, onclick }));
  const ticks = inputs.map((input, position) => el("label", {}, input, el("span", {}, labels[position])));
  const ends = type === "scale" && el("div", { className: "ends" }, ...options.map((end) => el("span", {}, end)));
  const problem = () => (required && value() === null ? say("required") : "");
  /** @param {?number | number[]} kept */
  const restore = (kept) => inputs.forEach((input, position) => (input.checked = [kept].flat().includes(first + position)));
  const clear = type === "multiple" ? undefined : () => restore(null);
  return { element: el("div", {}, el("div", { className: "ticks" }, ...ticks), ends), value, problem, restore, clear };
}

/** @type {Maker} */
function dropdown({ text, options, required }, _index, log) {
  const lines = [say("choose"), ...options].map((label) => el("option", {}, label));
  const element = el("select", { ariaLabel: text }, ...lines);
  const value = () => (element.selectedIndex > 0 ? element.selectedIndex - 1 : null);
  element.oninput = (event) => log("field", { value: value() }, event);
  /** @param {?number} kept */
  const restore = (kept) => void (element.selectedIndex = (kept ?? -1) + 1);
  const problem = () => (required && value() === null ? say("required") : "");
  return { element, value, problem, restore, clear: () => restore(null) };
}

/**
 * A choice whose last option may open a text field.
 * @param {Maker} make
 * @returns {Maker}
 */
function withOther(make) {
  return (question, index, log) => {
    const choice = make(question, index, log);
    if (!question.other) return choice;
    const box = typedText({ ...question, text: question.other }, index, log, true);
    Object.assign(box.element, { className: "other", hidden: true });
    const reveal = () => void (box.element.hidden = ![choice.value()].flat().includes(question.options.length - 1));
    const text = () => (box.element.hidden ? null : box.value());
    const warning = () => (box.element.hidden ? "" : (box.warning?.() ?? ""));
    const empty = () => question.required && !box.element.hidden && text() === null;
    /** @param {unknown[]} kept */
    const restore = ([chosen, typed]) => {
      choice.restore(chosen);
      box.restore(typed);
      reveal();
    };
    return {
      element: el("div", { oninput: reveal }, choice.element, box.element),
      value: choice.value,
      warning,
      problem: () => (empty() ? say("other_required") : warning() || choice.problem()),
      parts: () => [choice.value(), text()],
      sent: () => ({ value: choice.value(), other: text() }),
      mark: () => (empty() || warning() ? box.element : null),
      entered: () => [choice.value(), box.entered?.()],
      restore,
      clear: choice.clear && (() => restore([null, ""])),
      flush: box.flush,
    };
  };
}

/** @type {Maker} */
function slider({ text, options, min, max, step, start, readout, unit, required }, _index, log) {
  const range = { min: Number(min), max: Number(max), step: Number(step) };
  const labels = options.length ? options : [`${min}${unit ?? ""}`, `${max}${unit ?? ""}`];
  const control = makeSlider(
    { ...range, label: text, labels, readout, unit, untouched: say("slider_untouched"), tentative: start && !required },
    {
      change: () => control.element.dispatchEvent(new Event("input", { bubbles: true })),
      log: (value, event) => log("field", { value, start: began }, event),
    },
  );
  let began = start && control.random();
  const clear = () => control.reset(began ?? null);
  clear();
  const value = control.chosen;
  return {
    element: control.element,
    value,
    problem: () => (required && value() === null ? say("slider_required") : ""),
    parts: () => [value(), began],
    sent: () => (start ? { value: value(), start: began } : value()),
    entered: () => ({ value: value(), start: began }),
    restore(/** @type {{value: ?number, start?: number}} */ kept) {
      began = kept.start;
      if (kept.value === null) clear();
      else control.restore(kept.value);
    },
    clear,
    flush: control.flush,
  };
}
