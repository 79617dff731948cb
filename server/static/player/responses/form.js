/** A form: questions with no other response. */

import { makeQuestions } from "../controls/questions.js";

/**
 * @param {{questions: import("../controls/questions.js").Asked}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function form(spec, host) {
  const questions = makeQuestions(spec.questions, host);
  return {
    element: questions.element,
    focus: questions.first,
    read() {
      const fields = questions.read();
      return fields && { fields };
    },
  };
}
