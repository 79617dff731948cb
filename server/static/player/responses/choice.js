/** One press of a button or a key, or a click on a picture. It ends the trial, unless questions follow. */

import { say } from "../config.js";
import { keyAmong } from "../controls/keys.js";
import { makeQuestions } from "../controls/questions.js";
import { button, el, focusOn, problemLine } from "../dom.js";

/** @type {Record<string, string>} */
const KEY_CAPS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", " ": "␣" };

/**
 * @typedef {object} Spec
 * @property {{label: string, key: string}[]} options
 * @property {boolean} on_images
 * @property {import("../controls/questions.js").Question[]} [questions]
 *
 * @param {Spec} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function choice({ options, on_images, questions: asked = [] }, { figure, accepts, answer, log, keep }) {
  /** @type {?number} */
  let chosen = null;
  const questions = makeQuestions(asked, { log, keep });
  const problem = problemLine();
  // The questions take up space while they are hidden, so that nothing moves when they appear.
  const after = el("div", { className: "after waiting" }, questions.element);

  /** @param {number} index */
  const select = (index) => {
    buttons.forEach((option, place) => option.classList.toggle("chosen", place === index));
    if (!asked.length) return;
    buttons.forEach((option, place) => (option.ariaPressed = String(place === index)));
    [chosen, problem.textContent] = [index, ""];
    after.classList.remove("waiting");
  };

  /**
   * @param {number} index
   * @param {Event} event
   */
  const choose = (index, event) => {
    if (!accepts(event)) return;
    select(index);
    if (!asked.length) return answer(event, { value: index });
    log("choose", { option: index }, event);
    // The group takes the focus, not its first field: Tab goes there, and the keys still choose until then.
    focusOn(Object.assign(after, { tabIndex: -1 }));
  };

  const read = () => {
    if (chosen === null) problem.textContent = say("required");
    const fields = chosen === null ? null : questions.read();
    return fields && { value: chosen, fields };
  };

  const buttons = options.map(({ label, key }, index) => {
    const option = button(label, "option", (event) => choose(index, event));
    const cap = KEY_CAPS[key] ?? (key.length === 1 ? key.toUpperCase() : key);
    if (key && cap !== label) option.append(el("kbd", {}, cap));
    return option;
  });
  const kept = asked.length ? keep("value", () => chosen) : null;
  if (typeof kept === "number") select(kept);
  if (on_images) {
    figure.boxes.slice(0, options.length).forEach((box, index) => {
      box.classList.add("choosable");
      box.onclick = (event) => choose(index, event);
    });
  }
  // The buttons stand left to right in any language, since they often stand for pictures and have the arrow keys.
  const row = el("div", { className: "row", dir: "ltr" }, ...buttons);
  return {
    element: asked.length ? el("div", { className: "followed" }, row, problem, after) : row,
    read: asked.length ? read : undefined,
    key(event) {
      const index = keyAmong(event, options.map(({ key }) => key));
      if (questions.element.contains(/** @type {Node} */ (event.target))) return;
      // A digit that is no option's key starts the answer to a number question, so it is not lost.
      if (index < 0 && chosen !== null && /^\d$/.test(event.key)) {
        /** @type {?HTMLElement} */ (after.querySelector("fieldset.number:not([hidden]) input"))?.focus();
      }
      if (index < 0) return;
      event.preventDefault();
      if (!event.repeat) choose(index, event);
    },
  };
}

choice.prefetch = true;
