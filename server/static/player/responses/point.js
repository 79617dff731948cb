/** Click places on the picture, which may be blurred but for a circle around the latest click. */

import { say } from "../config.js";
import { button, cancel } from "../dom.js";
import { answering } from "../marks/answering.js";
import { makePen } from "../marks/pen.js";
import { makeSheet, pointsPainter } from "../marks/sketch.js";

/** A click this close outside the area, as a share of its size, counts as being on its edge. */
const MARGIN = 0.02;

/**
 * @param {import("../marks/sketch.js").PointSpec & {questions: import("../controls/questions.js").Asked}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function point(spec, { figure, accepts, log, keep }) {
  const { least, most, blur } = spec;
  const sheet = makeSheet(figure.boxes[0], spec.area);
  // Dots would hide what a click has just revealed, but a single point is the answer and has to be seen.
  const paint = pointsPainter(sheet, spec, !blur || most === 1);
  /** @type {number[][]} */
  const points = keep("value", () => points) ?? [];
  const hint = say(blur ? "reveal_hint" : "point_hint");

  const changed = () => {
    paint(points);
    complain("");
    if (undo) undo.ariaDisabled = String(!points.length);
  };

  /** @param {Event} event */
  const takeBack = (event) => {
    if (!undo || !accepts(event) || !points.pop()) return;
    changed();
    log("point", { index: points.length, undone: true }, event);
  };

  const pen = makePen(sheet, hint, {
    accepts,
    down(shares, event) {
      if (shares.some((share) => share < -MARGIN || share > 1 + MARGIN)) return complain(say("point_outside"));
      if (most > 1 && points.length === most) return complain(say("point_most", { most }));
      const [index, [x, y]] = [Math.min(points.length, most - 1), sheet.area.at(shares)];
      points[index] = [x, y];
      changed();
      log("point", { index, x, y }, event);
    },
  });
  // What was revealed has been seen, so it cannot be taken back.
  const undo = !blur && (most > 1 || !least) && button(say("undo"), "undo", takeBack);
  // A click leaves the focus where it is, so that Enter still submits.
  if (undo) undo.onmousedown = cancel;
  const { element, complain, read } = answering(spec.questions, { log, keep }, undo);
  changed();
  return {
    element,
    hint,
    key(event) {
      const typing = event.target instanceof Element && event.target.closest("input, textarea");
      if (event.key === "Backspace" && !typing) takeBack(event);
      else pen.key(event);
    },
    read: () => read(points, points.length < least && (least > 1 ? say("point_least", { least }) : say("required"))),
  };
}
