/** @type {import("../../../server/static/admin/replay.js").Painter} */
export function painter({ all, widget, sketch }) {
  return sketch.pointsPainter(sketch.makeSheet(all(".picture")[0], widget.area), widget, true);
}
