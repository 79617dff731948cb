/** @type {import("../../../server/static/admin/replay.js").Painter} */
export function painter({ all, widget, sketch }) {
  return sketch.linePainter(sketch.makeSheet(all(".picture")[0], widget.area), widget);
}
