/** The last page, with the way back to the recruiter. */

import { say } from "./config.js";
import { el } from "./dom.js";
import { forgetDraft } from "./draft.js";
import { show } from "./stage.js";
import { nextParticipant } from "./station.js";

/**
 * @param {Node} message
 * @param {import("./config.js").Exit} [exit]
 */
export function showEnding(message, { code, url, fields } = {}) {
  forgetDraft();
  const exact = { id: "code", dir: "ltr", translate: false };
  const shown = code && el("p", { className: "code" }, say("code"), el("strong", exact, code));
  show(el("div", { className: "prose ending" }, message, shown, url && wayBack(url, fields), nextParticipant()));
}

/**
 * A link, or a form that posts from this page's own frame, once.
 * @param {string} url
 * @param {?Record<string, string>} [fields]
 * @returns {HTMLElement}
 */
function wayBack(url, fields) {
  if (!fields) return el("a", { id: "leave", className: "button primary", href: url }, say("leave"));
  const inputs = Object.entries(fields).map(([name, value]) => el("input", { type: "hidden", name, value }));
  const send = el("button", { id: "leave", className: "primary" }, say("leave"));
  const onsubmit = () => {
    send.disabled = true;
    // If the post stalls, this page stays, and its button must work again.
    setTimeout(() => (send.disabled = false), 10_000);
  };
  return el("form", { method: "post", action: url, onsubmit }, ...inputs, send);
}
