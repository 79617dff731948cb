/** The fields of a form: see experiments/core/questions.py. */

import { el, focusOn, problemLine } from "../dom.js";
import { stage } from "../stage.js";
import { clearButton } from "./clear.js";
import { FIELDS } from "./fields.js";
import { confirms } from "./input.js";
import { composing } from "./keys.js";

/**
 * @typedef {import("./fields.js").Question} Question
 * @typedef {(?Question)[]} Asked A question is null if an answer on an earlier page has ruled it out.
 * @typedef {{log: import("./fields.js").Log, keep: import("../draft.js").Keep}} Host
 */

/** @param {HTMLElement} box */
function controlIn(box) {
  return /** @type {?HTMLElement} */ (box.querySelector("input, textarea, select, .track"));
}

/**
 * @param {Asked} questions
 * @param {Host} host
 */
export function makeQuestions(questions, { log, keep }) {
  const parts = questions.map((question, index) => {
    if (!question) return null;
    const field = FIELDS[question.type](question, index, (kind, payload, event) => log(kind, { index, ...payload }, event));
    const kept = keep(`field${index}`, field.entered ?? field.value);
    if (kept !== undefined) field.restore(kept);
    const problem = problemLine();
    const legend = question.text && el("legend", {}, question.text);
    /** @param {Event} event */
    const clear = (event) => {
      field.clear?.();
      log("field", { index, value: null, cleared: true }, event);
      focusOn(controlIn(box));
    };
    const way = !question.required && field.clear && clearButton(question.text, clear);
    const box = el("fieldset", { className: question.type }, legend, field.element, way, problem);
    const update = () => {
      problem.textContent = field.warning?.() ?? "";
      if (way) way.classList.toggle("offered", field.value() !== null);
    };
    box.oninput = () => {
      update();
      reveal();
    };
    box.onkeydown = (event) => enter(event, index);
    update();
    return { question, field, problem, box };
  });
  const boxes = parts.flatMap((part) => part?.box ?? []);
  const element = el("div", { className: "questions", hidden: !boxes.length }, ...boxes);
  const simple = questions.every((one) => one?.type === "single" && !one.other && !one.show_if);
  element.classList.toggle("columns", boxes.length > 1 && simple);
  /** What should have the focus at first, so that typing or an arrow key works at once. */
  const first = /** @type {?HTMLElement} */ (boxes[0]?.querySelector("textarea, [type=text]:not(.other), .track")) ?? undefined;
  reveal();

  /** @returns {?unknown[]} Every field's value, or null after pointing out what is missing or wrong. */
  function read() {
    const values = parts.map((part) => {
      if (!part || part.box.hidden) return null;
      part.field.flush?.();
      part.problem.textContent = part.field.problem();
      return (part.field.sent ?? part.field.value)();
    });
    const wrong = parts.flatMap((part) => (part && !part.box.hidden && part.problem.textContent ? [part] : []));
    const [culprit] = wrong.map(({ field, box }) => field.mark?.() ?? controlIn(box));
    focusOn(culprit);
    // A browser would leave the control at the edge of the window, without its question or its message.
    const shown = culprit?.closest("tr, fieldset");
    (shown && shown.clientHeight < stage.clientHeight ? shown : culprit)?.scrollIntoView({ block: "nearest" });
    return wrong.length ? null : values;
  }

  /**
   * Enter normally submits. On an option it does nothing, and before an unanswered question it moves to that question.
   * @param {KeyboardEvent} event
   * @param {number} index
   */
  function enter(event, index) {
    if (!confirms(event) || composing(event)) return;
    const choosing = /** @type {Element} */ (event.target).matches("[type=radio], [type=checkbox], select, option");
    const next = parts.slice(index + 1).find((part) => part && !part.box.hidden && [part.field.value()].flat().includes(null));
    if (choosing || next) event.stopPropagation();
    if (choosing || !next) return;
    event.preventDefault(); // or it would begin a line in the next field
    controlIn(next.box)?.focus();
  }

  /** Show the questions whose show_if is met. The server makes the same test: see experiments/core/conditions.py. */
  function reveal() {
    for (const part of parts) {
      const test = part?.question.show_if;
      if (!part || !test) continue;
      const source = parts[test.index];
      const given = source && !source.box.hidden ? (source.field.parts?.() ?? [source.field.value()])[test.part] : null;
      const values = /** @type {number[]} */ ([given].flat());
      part.box.hidden = !(
        given !== null &&
        !Number.isNaN(given) &&
        (!test.equals || values.some((value) => test.equals?.includes(value))) &&
        !values.some((value) => test.not_equals.includes(value)) &&
        (test.at_least === null || values[0] >= test.at_least) &&
        (test.at_most === null || values[0] <= test.at_most)
      );
    }
  }

  return { element, first, read };
}
