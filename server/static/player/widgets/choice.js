/** One press of a button or a key, or a click on a picture, ends the trial. */

import { button, el } from "../dom.js";

/** @type {Record<string, string>} */
const KEY_CAPS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", " ": "␣" };

/**
 * @param {{options: {label: string, key: string}[], on_images: boolean}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function choice({ options, on_images }, { figure, accepts, answer }) {
  /**
   * @param {number} index
   * @param {Event} event
   */
  const choose = (index, event) => {
    if (!accepts(event)) return;
    buttons[index].classList.add("chosen");
    answer(event, { value: index });
  };

  const buttons = options.map(({ label, key }, index) => {
    const option = button(label, "option", (event) => choose(index, event));
    const cap = KEY_CAPS[key] ?? (key.length === 1 ? key.toUpperCase() : key);
    if (key && cap !== label) option.append(el("kbd", {}, cap));
    return option;
  });
  if (on_images) {
    figure.boxes.slice(0, options.length).forEach((box, index) => {
      box.classList.add("choosable");
      box.onclick = (event) => choose(index, event);
    });
  }
  return {
    // Left to right in any language, since options often stand for the pictures above them.
    element: el("div", { className: "row", dir: "ltr" }, ...buttons),
    key(event) {
      const index = options.findIndex(({ key }) => key.toLowerCase() === event.key.toLowerCase());
      if (index < 0) return;
      event.preventDefault();
      if (!event.repeat) choose(index, event);
    },
  };
}
