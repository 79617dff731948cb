/** Put items in order: by dragging, by the arrow keys, or by each item's buttons. */

import { say } from "../config.js";
import { keyOf } from "../controls/keys.js";
import { button, el } from "../dom.js";

/**
 * @param {{items: string[], top: string, bottom: string}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function order({ items, top, bottom }, { accepts, log, keep }) {
  const list = el("ol", { className: "items" });
  const current = () => Array.from(list.children, (row) => rows.indexOf(/** @type {HTMLLIElement} */ (row)));

  /**
   * Its neighbours are moved, not the row itself, which would lose the focus and the pointer.
   * @param {HTMLElement} row
   * @param {number} by
   * @returns {boolean} Whether there was room.
   */
  const shift = (row, by) => {
    const neighbour = by < 0 ? row.previousElementSibling : row.nextElementSibling;
    if (neighbour && by < 0) row.after(neighbour);
    else if (neighbour) row.before(neighbour);
    return Boolean(neighbour);
  };

  /**
   * @param {HTMLElement} row
   * @param {number} by
   * @param {Event} event
   */
  const move = (row, by, event) => {
    if (accepts(event) && shift(row, by)) log("move", { order: current() }, event);
    row.focus();
  };

  /**
   * @param {HTMLElement} row
   * @param {PointerEvent} grab
   */
  const drag = (row, grab) => {
    if (grab.button || !accepts(grab) || /** @type {Element} */ (grab.target).closest("button")) return;
    const before = current().join();
    /** @param {Element} other */
    const middle = (other) => other.getBoundingClientRect().top + other.clientHeight / 2;
    row.setPointerCapture(grab.pointerId);
    row.classList.add("dragged");
    row.onpointermove = ({ clientY }) => {
      const reach = row.clientHeight / 2;
      while (row.previousElementSibling && clientY < middle(row.previousElementSibling) + reach) shift(row, -1);
      while (row.nextElementSibling && clientY > middle(row.nextElementSibling) - reach) shift(row, 1);
    };
    row.onpointerup = row.onpointercancel = (event) => {
      row.onpointermove = row.onpointerup = row.onpointercancel = null;
      row.classList.remove("dragged");
      if (current().join() !== before) log("move", { order: current() }, event);
    };
  };

  const rows = items.map((label) => {
    const row = el("li", { tabIndex: 0 }, el("span", {}, label));
    for (const [arrow, name, by] of /** @type {const} */ ([["↑", "move_up", -1], ["↓", "move_down", 1]])) {
      const nudge = button(arrow, name, (event) => move(row, by, event));
      row.append(Object.assign(nudge, { ariaLabel: say(name), tabIndex: -1 }));
    }
    row.onpointerdown = (event) => drag(row, event);
    row.onkeydown = (event) => {
      const key = keyOf(event);
      if (key !== "ArrowUp" && key !== "ArrowDown") return;
      event.preventDefault();
      move(row, key === "ArrowUp" ? -1 : 1, event);
    };
    return row;
  });
  list.append(...(keep("value", current)?.map((item) => rows[item]) ?? rows));
  /** @param {string} text */
  const end = (text) => text && el("p", { className: "end" }, text);
  return {
    element: el("div", {}, el("p", { className: "hint" }, say("order_hint")), end(top), list, end(bottom)),
    read: () => ({ value: current() }),
  };
}
