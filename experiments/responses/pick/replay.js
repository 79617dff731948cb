/** @type {import("../../../server/static/admin/replay.js").Painter} */
export const painter = ({ all }) => (picked) => {
  all("[data-panel]").forEach((panel, n) => panel.classList.toggle("on", picked.includes(n + 1)));
};
