/** Lays out rows of labels so that they do not overlap. That depends on the words and the font, so it is measured. */

import { el } from "../dom.js";

/** Labels that are closer than this read as one. */
const GAP_PX = 6;
/** @type {WeakMap<Element, () => void>} */
const layOuts = new WeakMap();

/**
 * @param {(width: number) => void} layOut Called before the first frame that shows the ruler, and when its width changes.
 * @returns {HTMLElement} An empty element, to be put beside the labels.
 */
export function ruler(layOut) {
  const element = el("div", { className: "ruler" });
  const measure = () => void (element.offsetWidth && layOut(element.offsetWidth));
  layOuts.set(element, measure);
  new ResizeObserver(measure).observe(element);
  return element;
}

/** @param {Element} view Lays out its labels now, for code that needs their height. */
export function layOutLabels(view) {
  for (const element of view.querySelectorAll(".ruler")) layOuts.get(element)?.();
}

/**
 * @param {Element[]} labels
 * @param {Element} within
 * @returns {boolean} Whether the text of any two runs together, or any reaches outside `within`.
 */
export function crowded(labels, within) {
  const room = within.getBoundingClientRect();
  const boxes = labels.filter((label) => label.textContent).map((label) => {
    const text = new Range();
    text.selectNodeContents(label);
    return text.getBoundingClientRect();
  });
  /** @type {(a: DOMRect, b: DOMRect) => boolean} */
  const touch = (a, b) => a.left < b.right + GAP_PX && b.left < a.right + GAP_PX && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  return boxes.some((box, n) => box.left < room.left - 1 || box.right > room.right + 1 || boxes.slice(0, n).some((other) => touch(box, other)));
}

/**
 * Spreads labels evenly from end to end. If they do not fit on one line, they are staggered over several.
 * @param {string[]} texts
 * @returns {HTMLElement}
 */
export function spread(texts) {
  const labels = texts.map((text) => el("span", {}, text));
  const grid = el("div", { className: "labels" }, ...labels);
  /** Each label's place is on a line of the grid, and so is each point midway between two. */
  const columns = 2 * Math.max(texts.length - 1, 1);
  grid.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
  /** @param {number} lines */
  const place = (lines) => {
    grid.classList.toggle("staggered", lines > 1);
    labels.forEach((label, n) => {
      const at = 2 * n;
      const reach = Math.min(lines, at || lines, columns - at || lines);
      const [from, to] = [Math.max(at - reach, 0), Math.min(at + reach, columns)];
      label.style.gridArea = `${(n % lines) + 1} / ${from + 1} / auto / ${to + 1}`;
    });
  };
  place(1);
  const layOut = () => {
    let lines = 0;
    do place((lines += 1));
    while (lines < labels.length && crowded(labels, grid));
  };
  return el("div", { ariaHidden: "true" }, labels.length > 1 && ruler(layOut), grid);
}
