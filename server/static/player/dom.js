/** Building elements. The dashboard loads this too, so it must not read the player's configuration. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<Record<keyof HTMLElementTagNameMap[Tag], unknown>>} [properties]
 * @param {...(Node | string | false | null | undefined)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  for (const child of children) if (child) element.append(child);
  return element;
}

/**
 * @param {string} label
 * @param {string} className
 * @param {(event: MouseEvent) => void} onclick
 * @returns {HTMLButtonElement}
 */
export function button(label, className, onclick) {
  return el("button", { type: "button", className, onclick }, label);
}

/** @returns {HTMLElement} An empty paragraph for saying what is missing or wrong. Screen readers announce it. */
export function problemLine() {
  return el("p", { className: "problem", role: "alert" });
}

/** @param {?HTMLElement} [element] Gets the focus, without scrolling the page. */
export function focusOn(element) {
  element?.focus({ preventScroll: true });
}

/** @param {Event} event */
export function cancel(event) {
  event.preventDefault();
}
