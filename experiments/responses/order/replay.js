/** @type {import("../../../server/static/admin/replay.js").Painter} */
export const painter = ({ all }) => (order) => {
  for (const place of order) all("ol.options")[0].append(...all(`[data-item="${place}"]`));
};
