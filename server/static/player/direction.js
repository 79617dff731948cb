/**
 * In a study that runs from right to left, gives each text its own direction as it is put on the page.
 *
 * A browser's `dir="auto"` goes by the first letter, and so turns a Hebrew "A is higher than B" into its opposite.
 * Here a text runs from right to left if any of its letters does. English and bare numbers run from left to right.
 */

import { el } from "./dom.js";

export const RIGHT_TO_LEFT = document.documentElement.dir === "rtl";

/** The blocks of Unicode for Hebrew, Arabic and their neighbours. */
const SCRIPTS = /[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]/;
/** A number with a sign. A hyphen straight after a letter or a digit joins the two, and is no sign. */
const SIGNED = /(^|[^\p{L}\p{M}\p{N}])([-−–+±][.,]?\p{Nd}+(?:[.,]\p{Nd}+)*%?)/gu;
/** Inline elements, which take the direction of the sentence around them. */
const PHRASES = "strong:not([dir]), em, code, a[target], bdi";
const VERBATIM = "script, noscript, textarea, pre, kbd, #code";

/**
 * @param {string} text
 * @returns {"rtl" | "ltr"}
 */
export function directionOf(text) {
  return RIGHT_TO_LEFT && (text.match(/\p{L}/gu) ?? []).some((letter) => SCRIPTS.test(letter)) ? "rtl" : "ltr";
}

/**
 * Unlike a direction on the element that holds them, this leaves the nodes lined up with what is around them.
 * @param {...(Node | string)} nodes
 */
function leftToRight(...nodes) {
  return el("bdi", { dir: "ltr" }, ...nodes);
}

/** @param {Node} node Its signed numbers keep their sign on the left. */
function isolateNumbers(node) {
  if (node instanceof Text) {
    // The pieces come in threes: plain text, what stands before a number, and the number.
    const pieces = node.data.split(SIGNED);
    if (pieces.length > 1) node.replaceWith(...pieces.map((piece, n) => (n % 3 === 2 ? leftToRight(piece) : piece)));
  } else if (node.nodeName !== "BDI") [...node.childNodes].forEach(isolateNumbers);
}

/** @param {HTMLElement} holder An element with a sentence, label or paragraph, whose direction is to be set. */
function direct(holder) {
  const own = [...holder.childNodes].filter((node) => !(node instanceof Element) || node.matches(`${PHRASES}, br`));
  const text = own.map((node) => node.textContent).join("");
  if (!text.trim() || (own.length === 1 && own[0].nodeName === "BDI")) return;
  const direction = directionOf(text);
  if (holder instanceof HTMLOptionElement) {
    // It can hold no elements, so Unicode's own marks isolate its numbers.
    holder.dir = direction;
    if (direction === "rtl") holder.label = text.replace(SIGNED, "$1\u2066$2\u2069");
  } else if (direction === "rtl") {
    holder.dir = direction;
    own.forEach(isolateNumbers);
  } else {
    const isolated = leftToRight();
    own[0].before(isolated);
    isolated.append(...own);
  }
}

/** @param {Node} root */
function directWithin(root) {
  if (!(root instanceof HTMLElement) || root.closest(VERBATIM)) return;
  for (const element of [root, ...root.querySelectorAll("*")]) {
    if (element instanceof HTMLElement && !element.closest(`${PHRASES}, ${VERBATIM}`)) direct(element);
  }
}

if (RIGHT_TO_LEFT) {
  directWithin(document.body);
  const observer = new MutationObserver((changes) => {
    for (const changed of new Set(changes.map(({ target }) => target))) directWithin(changed);
    observer.takeRecords(); // its own changes
  });
  observer.observe(document.body, { childList: true, subtree: true });
}
