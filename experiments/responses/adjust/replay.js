/** @type {import("../../../server/static/admin/replay.js").Painter} */
export const painter = ({ all }) => (path) => {
  all(".frame")[0].textContent = path.at(-1) + 1;
};
