/** The stage, which shows one screen at a time, and the status line beside it. */

import { say } from "./config.js";
import { directionOf } from "./direction.js";
import { el, focusOn } from "./dom.js";

export const stage = /** @type {HTMLElement} */ (document.getElementById("stage"));
export const statusLine = /** @type {HTMLElement} */ (document.getElementById("status"));

/**
 * @param {string} html Markdown as the server rendered it, with any raw HTML escaped.
 * @returns {HTMLElement}
 */
export function markdown(html) {
  const element = el("div", { innerHTML: html });
  return Object.assign(element, { dir: directionOf(element.textContent ?? "") });
}

/** @param {HTMLElement} view The next screen. Focus goes to its start, so that Tab reaches its first control. */
export function show(view) {
  // A frame within it would load again if it were put back.
  if (view.parentNode !== stage) stage.replaceChildren(view);
  stage.scrollTop = 0;
  focusOn(stage);
}

/**
 * @param {string} text
 * @param {...(Node | false | null | undefined)} more
 */
export function showNotice(text, ...more) {
  show(el("div", { className: "prose notice" }, el("p", {}, text), ...more));
}

/** @type {Map<string, string>} */
const troubles = new Map();

/**
 * Show or clear a message in the status line. A problem with saving takes priority over one with pictures.
 * @param {"saving" | "images"} source
 * @param {?string} key The wording, or null once the trouble is over.
 */
export function report(source, key) {
  if (key) troubles.set(source, key);
  else troubles.delete(source);
  const current = troubles.get("saving") ?? troubles.get("images");
  const text = current ? say(current) : "";
  if (statusLine.textContent !== text) statusLine.textContent = text;
  statusLine.hidden = !current;
}
