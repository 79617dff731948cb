/** @type {import("../../../server/static/admin/replay.js").Painter} */
export function painter({ all, widget, sketch, address }) {
  const pictures = /** @type {string[][]} */ (widget.frames).map(([name], n) =>
    Object.assign(new Image(), { src: address(name), alt: `Picture ${n + 1}`, title: `Picture ${n + 1}` }),
  );
  const board = sketch.makeBoard(widget, pictures);
  all(".arranged")[0].append(board.element);
  return (places) => board.paint(places);
}
