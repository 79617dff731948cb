/** @type {import("../../../server/static/admin/replay.js").Painter} */
export function painter({ all, widget, sketch }) {
  const paint = widget.mark && sketch.markPainter(sketch.makeSheet(all(".picture")[0], widget.mark.area), widget);
  const [track, number] = /** @type {HTMLInputElement[]} */ (all(".slid input, .slid b"));
  return (value) => {
    paint?.(value);
    track.classList.toggle("unset", value === null);
    track.value = String(value);
    number.textContent = value === null ? "not set" : `${value}${widget.unit}`;
  };
}
