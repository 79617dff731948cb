/** @type {import("../../../server/static/admin/replay.js").Painter} */
export function painter({ all, widget, sketch }) {
  return sketch.pointsPainter(new sketch.Sheet(all(".picture")[0], widget.area), widget, true);
}
