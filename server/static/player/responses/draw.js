/** Draw a y for each x, by dragging, or by setting points with the keys, which are then joined. */

import { clamp } from "../arithmetic.js";
import { say } from "../config.js";
import { makeSampler } from "../controls/sampler.js";
import { answering } from "../marks/answering.js";
import { makePen } from "../marks/pen.js";
import { linePainter, makeSheet } from "../marks/sketch.js";

/** A longer stroke is logged in pieces, to keep within the size of an event. */
const PER_EVENT = 100;

/**
 * @param {import("../marks/sketch.js").DrawSpec & {questions: import("../controls/questions.js").Asked}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function draw(spec, { figure, accepts, log, keep }) {
  const sheet = makeSheet(figure.boxes[0], spec.area);
  const paint = linePainter(sheet, spec);
  const across = spec.x.map((x) => sheet.area.x.share(x));
  const gaps = across.slice(1).map((at, n) => Math.abs(at - across[n]));
  /** @type {(?number)[]} */
  const line = keep("value", () => line) ?? spec.x.map((_, n) => (n ? null : spec.anchor));
  const firstFree = spec.anchor === null ? 0 : 1;
  /** The range of indices that has changed since the last event. */
  let [from, to] = [Infinity, -1];
  /** @type {?number[]} Where the stroke has reached. */
  let reached = null;
  /** The index of the x at which the stroke began. */
  let origin = 0;
  /** @type {?number[]} The last point set with the keys. */
  let keyed = spec.anchor === null ? null : [across[0], sheet.area.y.share(spec.anchor)];

  const sampler = makeSampler((event) => {
    for (; from <= to; from += PER_EVENT) log("draw", { from, y: line.slice(from, Math.min(from + PER_EVENT, to + 1)) }, event);
    [from, to] = [Infinity, -1];
  });

  /** @param {number} share */
  const nearest = (share) => across.reduce((best, at, n) => (Math.abs(at - share) < Math.abs(across[best] - share) ? n : best), 0);

  /**
   * Extend the stroke: each x that the pen has crossed gets the interpolated height, and the nearest x the present one.
   * @param {number[]} shares
   * @param {Event} event
   */
  const stroke = ([x2, y2], event) => {
    const [x1, y1] = reached ?? [x2, y2];
    const [begun, end] = [nearest(x1), nearest(x2)];
    // A pen that has run on past an end of the line no longer moves that end.
    const beyond = begun === end && end !== origin && [x1, x2].every((x) => Math.abs(x - across[end]) > Math.max(...gaps) / 2);
    for (let n = Math.max(Math.min(begun, end), firstFree); n <= Math.max(begun, end); n += 1) {
      const along = x1 === x2 ? 1 : (across[n] - x1) / (x2 - x1);
      // An x that is already behind the pen keeps the height at which it was crossed.
      if (line[n] !== null && (along < 0 || beyond)) continue;
      line[n] = sheet.area.y.value(y1 + clamp(along) * (y2 - y1));
      [from, to] = [Math.min(from, n), Math.max(to, n)];
    }
    reached = [x2, y2];
    paint(line);
    complain("");
    sampler.moved(event);
  };

  /** @type {Parameters<typeof makePen>[2]} */
  const hooks = {
    accepts,
    down(shares, event) {
      const byKey = event instanceof KeyboardEvent;
      [reached, origin] = [byKey ? keyed : null, nearest(shares[0])];
      if (byKey) keyed = [across[origin], shares[1]];
      stroke(byKey && keyed ? keyed : shares, event);
      sampler.flush();
    },
    drag: stroke,
    up: sampler.flush,
  };
  const pen = makePen(sheet, say("draw_hint"), hooks, keyed ?? [across[0], 0.5], Math.min(...gaps));
  const { element, complain, read } = answering(spec.questions, { log, keep });
  paint(line);
  return {
    element,
    hint: say("draw_hint"),
    key: pen.key,
    read() {
      sampler.flush();
      return read(line, line.includes(null) && say("draw_rest"));
    },
  };
}
