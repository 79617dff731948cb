/** Click panels on the picture or type their numbers, then answer any questions. */

import { percent } from "../arithmetic.js";
import { say } from "../config.js";
import { asciiDigits } from "../controls/numbers.js";
import { makeQuestions } from "../controls/questions.js";
import { button, cancel, el, problemLine } from "../dom.js";
import { restoreText } from "../input_summary/typing.js";

/** A typed "1" may be the start of "12", so it counts only after this pause. */
const TYPING_MS = 700;

/**
 * @param {{panels: number[][], multiple: boolean, questions: import("../controls/questions.js").Asked}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function pick({ panels, multiple, questions: asked }, { figure, accepts, log, keep }) {
  /** @type {number[]} */
  let picked = [];
  /** @type {?Event} The latest input event, if it has not yet been applied to the selection. */
  let typing = null;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  const box = el("input", { type: "text", inputMode: "numeric", autocomplete: "off", dir: "ltr" });
  const problem = problemLine();
  const questions = makeQuestions(asked, { log, keep });

  const typedNumbers = () => [...new Set(asciiDigits(box.value).match(/\d+/g)?.map(Number))];
  /** @param {number} number */
  const exists = (number) => number >= 1 && number <= panels.length;
  const typedPanels = () => typedNumbers().filter(exists).slice(multiple ? 0 : -1);

  /**
   * @param {number[]} numbers
   * @param {Event} event
   */
  const set = (numbers, event) => {
    const changed = [...picked.filter((n) => !numbers.includes(n)), ...numbers.filter((n) => !picked.includes(n))];
    picked = numbers;
    for (const panel of changed) {
      const on = picked.includes(panel);
      targets[panel - 1].ariaPressed = String(on);
      log("toggle", { panel, on }, event);
    }
  };

  const settle = () => {
    clearTimeout(timer);
    if (typing && accepts(typing)) set(typedPanels(), typing);
    typing = null;
  };

  const targets = panels.map(([left, top, width, height], index) => {
    const number = index + 1;
    const target = button("", "panel", (event) => {
      if (!accepts(event)) return;
      settle();
      const others = multiple ? picked.filter((other) => other !== number) : [];
      set(picked.includes(number) ? others : [...others, number], event);
      [box.value, problem.textContent] = [picked.join(", "), ""];
    });
    const place = { left: percent(left), top: percent(top), width: percent(width), height: percent(height) };
    Object.assign(target.style, place);
    // Keyboard users type numbers in the box. A click leaves the focus there, so that Enter still submits.
    target.onmousedown = cancel;
    return Object.assign(target, { tabIndex: -1, ariaLabel: say("panel", { number }), ariaPressed: "false" });
  });
  figure.boxes[0]?.append(...targets);
  restoreText(box, keep("value", () => box.value) ?? "");
  picked = typedPanels();
  for (const panel of picked) targets[panel - 1].ariaPressed = "true";

  box.onblur = settle;
  box.oninput = (event) => {
    [typing, problem.textContent] = [event, ""];
    clearTimeout(timer);
    const unfinished = Number(asciiDigits(box.value).match(/\d+$/)?.[0]) * 10 <= panels.length;
    if (unfinished) timer = setTimeout(settle, TYPING_MS);
    else settle();
  };

  const hint = say(multiple ? "pick_many" : "pick_one");
  const numbers = el("div", { className: "numbers" }, el("label", {}, el("span", {}, hint), box), problem);
  return {
    element: el("div", {}, numbers, questions.element),
    focus: matchMedia("(pointer: coarse)").matches ? undefined : box,
    read() {
      settle();
      const typed = typedNumbers();
      const fields = questions.read();
      if (!typed.every(exists)) problem.textContent = say("number_range", { range: `1 – ${panels.length}` });
      else if (typed.length > picked.length) problem.textContent = hint;
      else problem.textContent = picked.length ? "" : say("required");
      if (problem.textContent) box.focus();
      return fields && !problem.textContent ? { value: picked, fields } : null;
    },
    mark(feedback) {
      for (const number of feedback.panels) targets[number - 1]?.classList.add("target");
    },
  };
}
