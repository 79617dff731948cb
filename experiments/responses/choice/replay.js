/** @type {import("../../../server/static/admin/replay.js").Painter} */
export const painter = ({ all, widget }) => (chosen) => {
  all("[data-choice]").forEach((option, n) => option.classList.toggle("on", n === chosen));
  if (widget.on_images) all(".stage figure").forEach((figure, n) => figure.classList.toggle("on", n === chosen));
};
