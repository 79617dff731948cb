/** Set a number, and see the mark that it moves over the picture. */

import { say } from "../config.js";
import { makeSlider } from "../controls/slider.js";
import { answering } from "../marks/answering.js";
import { makeSheet, markPainter } from "../marks/sketch.js";

/**
 * @param {import("../controls/slider.js").SliderSpec
 *   & {mark: ?import("../marks/sketch.js").MarkSpec, questions: import("../controls/questions.js").Asked}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function slider(spec, { figure, accepts, log, keep }) {
  const { mark } = spec;
  const paint = mark && markPainter(makeSheet(figure.boxes[0], mark.area), { ...spec, mark });
  const control = makeSlider(
    { ...spec, label: say("slider_name"), untouched: say("slider_untouched") },
    {
      accepts,
      change(value) {
        paint?.(value);
        complain("");
      },
      log: (value, event) => log("slide", { value }, event),
    },
  );
  const { element, complain, read } = answering(spec.questions, { log, keep }, control.element);
  const kept = keep("value", control.chosen);
  if (typeof kept === "number") control.restore(kept);
  paint?.(control.value());
  return {
    element,
    hint: say("slide_hint"),
    focus: control.track,
    read() {
      control.flush();
      return read(control.value(), control.value() === null && say("slider_required"));
    },
    key: (event) => void (event.target === element.closest("main") && control.key(event)),
  };
}
