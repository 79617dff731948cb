/** Detects that a browser, extension or system has darkened the page, although the page opts out of dark modes. */

import { el } from "../dom.js";

/** @typedef {"browser" | "extension" | "forced_colours" | "system"} Cause */

/** A browser raises no event when it darkens a page. */
const LOOK_EVERY_MS = 1000;

/** @param {string} colour As computed. The page's own backgrounds are white or transparent. */
function isDark(colour) {
  const [red, green, blue, alpha = 1] = /^rgba?\((.*)\)$/.exec(colour)?.[1].split(",").map(Number) ?? [];
  return alpha * (255 - (red + green + blue) / 3) > 64;
}

/** @param {CSSStyleDeclaration} style */
function dims({ filter, backdropFilter, mixBlendMode }) {
  return /invert|brightness|url/.test(filter + backdropFilter) || /difference|exclusion|multiply/.test(mixBlendMode);
}

/**
 * @param {Element} probe Its background is the system's colour for a page.
 * @returns {?Cause}
 */
function causeOf(probe) {
  const [root, { body }] = [document.documentElement, document];
  const darkCanvas = isDark(getComputedStyle(probe).backgroundColor);
  if (darkCanvas && matchMedia("(forced-colors: active)").matches) return "forced_colours";
  const grounds = [root, body, ...document.querySelectorAll("main")];
  const layers = [...grounds, ...root.children].map((one) => getComputedStyle(one));
  if (grounds.some((one) => isDark(getComputedStyle(one).backgroundColor)) || layers.some(dims)) return "extension";
  if (darkCanvas) return "browser";
  return matchMedia("(inverted-colors: inverted)").matches ? "system" : null;
}

/**
 * @param {(cause: ?Cause) => void} changed Called at each change.
 * @returns {?Cause} What darkens the page now.
 */
export function watchDarkening(changed) {
  const probe = document.head.appendChild(el("span"));
  probe.style.backgroundColor = "Canvas";
  let last = causeOf(probe);
  setInterval(() => {
    const cause = causeOf(probe);
    if (cause !== last) changed((last = cause));
  }, LOOK_EVERY_MS);
  return last;
}
