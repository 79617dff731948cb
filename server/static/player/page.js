/** A page of text: instructions, a break, the start of a timed part. */

import { say } from "./config.js";
import { GUARD_MS, appeared } from "./controls/guard.js";
import { confirms, meantFor, onKey } from "./controls/input.js";
import { button, el } from "./dom.js";
import { makeFigure } from "./figure.js";
import * as images from "./network/images.js";
import { markdown, show, stage } from "./stage.js";
import { timeOf } from "./timing/time.js";

/**
 * Wait for a button to be pressed, or for Enter.
 * @param {HTMLElement} parent Gets the button.
 * @param {AbortSignal} signal
 * @returns {Promise<Event>}
 */
export function goOn(parent, signal) {
  const onset = performance.now();
  appeared(onset, GUARD_MS.reading);
  return new Promise((resolve) => {
    /** @param {Event} event */
    const press = (event) => meantFor(event, onset) && resolve(event);
    parent.append(button(say("next"), "primary next", press));
    onKey((event) => confirms(event) && press(event), signal);
  });
}

/**
 * @param {import("./steps.js").Step} step
 * @param {import("./steps.js").Setting} setting
 * @returns {Promise<import("./steps.js").View>}
 */
export async function pageView(step, { log, signal }) {
  const figure = makeFigure(await Promise.all((step.images ?? []).map(images.element)), {}, null);
  const text = el("div", { className: "prose" }, markdown(step.html));
  const actions = el("div", { className: "prose actions" });
  const view = el("div", { className: "page" }, text, figure.element, actions);
  const fit = () => {
    const left = stage.clientHeight - (view.offsetHeight - figure.element.offsetHeight) - 1;
    // Under a long text the page scrolls, rather than show a picture too small to learn from.
    figure.fit(view.clientWidth, Math.max(left, stage.clientHeight * 0.35));
  };
  return {
    async ask() {
      const pressed = goOn(actions, signal);
      show(view);
      fit();
      addEventListener("resize", fit, { signal });
      const onset = performance.now();
      log("show", {}, onset);
      const event = await pressed;
      const rt_ms = Math.max(Math.round(timeOf(event) - onset), 0);
      return { payload: { rt_ms, trusted: event.isTrusted }, time: timeOf(event) };
    },
  };
}
