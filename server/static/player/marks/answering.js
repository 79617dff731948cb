/** The panel shared by responses that mark a picture: their controls, a line for errors, and any questions. */

import { makeQuestions } from "../controls/questions.js";
import { el, problemLine } from "../dom.js";

/**
 * @param {import("../controls/questions.js").Asked} asked
 * @param {import("../controls/questions.js").Host} host
 * @param {...(Node | false)} controls
 */
export function answering(asked, host, ...controls) {
  const questions = makeQuestions(asked, host);
  const problem = problemLine();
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
