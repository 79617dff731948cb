/** The answer that a researcher's own page sends, with any questions beside it. */

import { say } from "../config.js";
import { makeQuestions } from "../controls/questions.js";
import { stored } from "../framed.js";

/** As in experiments/responses/page/widget.py. */
const MAX_CHARS = 20_000;

/**
 * @param {unknown} value
 * @returns {unknown} The value in a form that fits in one cell of a table, or null for no answer.
 */
function cell(value) {
  /** @param {unknown} one */
  const simple = (one) => typeof one !== "object";
  if (value === undefined || value === null || (typeof value === "string" && !value.trim())) return null;
  if (Array.isArray(value) && !value.length) return null;
  return simple(value) || (Array.isArray(value) && value.every(simple)) ? value : JSON.stringify(value);
}

/**
 * @param {{fields: string[], questions: import("../controls/questions.js").Asked}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function pageAnswer(spec, { log, keep, framed }) {
  const questions = makeQuestions(spec.questions, { log, keep });
  const values = () => spec.fields.map((field) => cell(framed?.answers.get(field)));
  let complete = false;
  return {
    element: questions.element,
    hint: say("page_hint"),
    gate(submit) {
      submit.disabled = true;
      framed?.onAnswers(() => {
        const long = values().findIndex((value) => stored(value).length > MAX_CHARS);
        if (long >= 0) framed.fail(`The field ${spec.fields[long]} has over ${MAX_CHARS} characters`);
        complete = long < 0 && !values().includes(null);
        submit.disabled = !complete;
      });
    },
    read() {
      const fields = complete ? questions.read() : null;
      return fields && { value: values(), fields };
    },
  };
}
