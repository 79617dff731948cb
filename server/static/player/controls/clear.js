/** The button that takes back the answer to an optional question. */

import { say } from "../config.js";
import { button } from "../dom.js";

/**
 * The button takes up space even while it is hidden, so that nothing moves when it appears.
 * @param {string} name What it clears, for screen readers.
 * @param {(event: Event) => void} clear
 */
export function clearButton(name, clear) {
  const element = button(say("clear"), "clear", (event) => {
    clear(event);
    element.dispatchEvent(new Event("input", { bubbles: true }));
  });
  return Object.assign(element, { ariaLabel: [say("clear"), name].filter(Boolean).join(": ") });
}
