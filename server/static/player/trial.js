/** One trial: its layout, its fixation, exposure, animation and mask, and the timing of its response. */

import responses from "responses";
import { clamp, round } from "./arithmetic.js";
import { say } from "./config.js";
import { GUARD_MS, advanced, appeared } from "./controls/guard.js";
import { confirms, meantFor, onKey } from "./controls/input.js";
import { layOutLabels } from "./controls/labels.js";
import { button, el, focusOn } from "./dom.js";
import { makeDraft } from "./draft.js";
import { makeFigure } from "./figure.js";
import { makeFramed } from "./framed.js";
import * as images from "./network/images.js";
import { goOn } from "./page.js";
import { show, stage } from "./stage.js";
import { makeAnimation } from "./timing/animation.js";
import { makeDeadline } from "./timing/deadline.js";
import { afterFrames, inNextFrame } from "./timing/frames.js";
import { timeOf } from "./timing/time.js";

/**
 * @typedef {object} Host What a trial gives its widget.
 * @property {import("./figure.js").Figure} figure
 * @property {import("./framed.js").Framed} [framed] The researcher's own page, if the trial shows one.
 * @property {HTMLImageElement[][]} frames
 * @property {Map<string, HTMLImageElement[]>} copies Copies of a frame's picture, which are shown in rotation with it.
 * @property {(event: Event) => boolean} accepts Whether the trial is open to this input.
 * @property {(kind: string, payload: object, event: Event, at?: number) => void} log
 * @property {(event: Event, answer: Answer) => void} answer
 * @property {import("./draft.js").Keep} keep Saves an entry so that it survives a reload.
 *
 * @typedef {{value?: unknown, fields?: unknown[]}} Answer
 *
 * @typedef {object} Widget
 * @property {HTMLElement} element
 * @property {string} [hint]
 * @property {() => ?Answer} [read] Returns the answer, or null after showing what is missing. It adds a Submit button.
 * @property {(submit: HTMLButtonElement) => void} [gate] Lets the widget enable and disable Submit.
 * @property {(event: KeyboardEvent) => void} [key]
 * @property {HTMLElement} [focus]
 * @property {(feedback: import("./steps.js").Feedback) => void} [mark]
 *
 * @typedef {((spec: any, host: Host) => Widget) & {prefetch?: boolean}} Response What a script in responses/ exports.
 *   With `prefetch`, it has so few answers that the server can name the pictures that may follow an adaptive trial.
 */

/** The pictures may always take this share of the window's height, however tall the response is. */
const LEAST_SHARE = 0.45;
/** In a lower window, or a stacked layout, the pictures take the height under the prompt, and the response needs scrolling. */
const LOW_WINDOW = 480;
/** This many pixels of the response then stay in view, to show that there is more. */
const PEEK = 56;

/** @param {import("./steps.js").Step} trial */
export function responseOf(trial) {
  return responses[trial.response.kind];
}

/**
 * @param {import("./steps.js").Step} step
 * @param {import("./steps.js").Setting} setting
 * @returns {Promise<import("./steps.js").View>}
 */
export async function trialView(step, setting) {
  /** @param {string[]} names */
  const load = (names) => Promise.all(names.map(images.element));
  const named = /** @type {string[][]} */ (step.response.frames ?? []);
  const [fixed, ...frames] = await Promise.all([step.images ?? [], ...named].map(load));
  // An adjustment's frames stand to the right of any pictures that do not change.
  const rows = frames.map((frame) => [...fixed, ...frame]);
  const copies = new Map();
  for (const [name, others] of Object.entries(step.response.copies ?? {})) copies.set(name, await load(others));
  const first = rows[step.response.start] ?? fixed;
  const masks = await load(step.mask ? first.map(() => String(step.mask)) : []);
  const figure = makeFigure(first, step, setting.calibration);
  const reel = step.animation?.frames.map((frame) => Promise.all(frame.map(images.bitmap)));
  const bitmaps = await Promise.all(reel ?? []);
  const animation = step.animation && makeAnimation(step.animation, bitmaps, figure.boxes, setting.log);
  return makeTrial(step, setting, figure, { frames: rows, copies }, masks, animation);
}

/**
 * @param {string} text
 * @param {string} [html] The same with its Markdown, as the server rendered it.
 */
function phrase(text, html) {
  return html ? el("span", { innerHTML: html }) : text;
}

/** @param {?number} ms */
function tenths(ms) {
  return ms === null ? null : round(ms, 1);
}

/**
 * @param {import("./steps.js").Step} step
 * @param {import("./steps.js").Setting} setting
 * @param {import("./figure.js").Figure} figure
 * @param {Pick<Host, "frames" | "copies">} pictures
 * @param {HTMLImageElement[]} masks
 * @param {ReturnType<typeof makeAnimation>} [animation]
 */
function makeTrial(step, setting, figure, pictures, masks, animation) {
  /** When the pictures appeared, by `performance.now()`. */
  let onset = Infinity;
  let answered = false;
  /** @type {?number} */
  let exposure = null;
  /** @type {?number} How long the choice took, where questions follow it. */
  let choice = null;
  /** @type {Promise<void> | undefined} Settles when the time limit ends. */
  let timeUp;
  /** @type {(given: import("./steps.js").Given) => void} */
  let give = () => {};

  const { log, signal } = setting;
  const deadline = makeDeadline(step, setting);
  masks.forEach((mask, index) => figure.boxes[index].append(Object.assign(mask, { className: "mask", alt: "" })));
  const framed = step.page && makeFramed(step.page, figure.boxes[0], setting, step.position, skip);
  const draft = makeDraft(step.position, signal);
  choice = draft.times.choice;
  const widget = responseOf(step)(step.response, {
    figure,
    framed,
    ...pictures,
    keep: draft.keep,
    accepts,
    log: (kind, payload, event, at = timeOf(event)) => {
      if (kind === "choose") choice = elapsed(at);
      log(kind, { ...payload, ...originOf(event) }, at);
    },
    answer,
  });
  const { element, hint, read } = widget;
  const submitButton = read && button(say("submit"), "primary submit", submit);
  if (submitButton) widget.gate?.(submitButton);
  const controls = el("div", { className: "controls", inert: true }, element, submitButton);
  // The second half of a double click on the previous screen would otherwise tick a box on this one.
  controls.addEventListener("click", (event) => meantFor(event, onset) || event.preventDefault());
  const foot = el("div", { className: "foot" }, hint && el("p", { className: "hint" }, hint));
  const badge = step.practice && el("span", { className: "badge" }, say("practice"));
  const prompt = el("h1", { className: "prompt" }, badge, phrase(step.prompt, step.prompt_html));
  const response = el("div", { className: "response" }, framed?.trouble, controls, foot);
  const layout = figure.boxes.length ? step.layout : "alone";
  const parts =
    layout === "beside"
      ? [figure.element, el("div", { className: "side" }, prompt, response)]
      : [prompt, figure.element, response];
  const view = el("div", { className: `trial ${layout} ${step.response.kind}` }, ...parts);
  if (deadline.element) view.prepend(deadline.element);

  /** @returns {Promise<import("./steps.js").Given>} */
  function ask() {
    addEventListener("resize", fit, { signal });
    onKey((event) => {
      if (!accepts(event)) return;
      if (read && confirms(event)) submit(event);
      else widget.key?.(event);
    }, signal);
    return new Promise((resolve, reject) => {
      give = resolve;
      // The time ran out while the page was away, so the pictures are not shown again.
      if (deadline.passed()) expire();
      else present().catch(reject);
    });
  }

  /** @param {import("./steps.js").Feedback} feedback */
  async function explain(feedback) {
    const tone = feedback.correct === null ? "neutral" : feedback.correct ? "right" : "wrong";
    const text = el("p", {}, phrase(feedback.text, feedback.html));
    const said = el("div", { className: `feedback ${tone}`, role: "alert" }, text);
    const pressed = goOn(said, signal);
    widget.mark?.(feedback);
    foot.replaceChildren(said);
    view.classList.add("explained");
    show(view);
    fit();
    said.scrollIntoView({ block: "nearest" });
    const event = await pressed;
    log("feedback", originOf(event), timeOf(event));
  }

  async function present() {
    /** @param {number} now */
    const reveal = (now) => {
      view.dataset.phase = "shown";
      controls.inert = false;
      focusOn(widget.focus);
      onset = performance.now();
      appeared(onset, guardMs());
      log("show", { restored: draft.restored || undefined }, onset);
      draft.watch(() => ({ spent: elapsed(performance.now()), choice }));
      animation?.play(now, signal);
      timeUp = new Promise((resolve) => deadline.start(onset, (at) => resolve(expire(at))));
    };
    if (framed) {
      view.dataset.phase = "loading";
      show(view);
      fit();
      const refit = new ResizeObserver(() => requestAnimationFrame(fit));
      refit.observe(framed.trouble);
      signal.addEventListener("abort", () => refit.disconnect());
      const opened = framed.open();
      await (setting.waitFor?.(opened) ?? opened);
    }
    let time = await inNextFrame((now) => {
      if (signal.aborted || answered) return;
      view.dataset.phase = "fixation";
      show(view);
      fit();
      if (!step.fixation_ms) reveal(now);
    });
    if (step.fixation_ms) time = await afterFrames(time, step.fixation_ms, reveal, signal);
    if (step.exposure_ms === null) return;
    const start = time;
    /** @param {number} now */
    const hide = (now) => {
      view.dataset.phase = step.mask && step.mask_ms ? "masked" : "gone";
      exposure = now - start;
      animation?.stop();
    };
    time = await afterFrames(start, step.exposure_ms, hide, signal);
    if (step.mask) await afterFrames(time, step.mask_ms, () => (view.dataset.phase = "gone"), signal);
  }

  function fit() {
    const room = stage.clientHeight - 1;
    const style = getComputedStyle(view);
    // A narrow window stacks this layout too: see screens.css.
    if (layout === "beside" && style.flexDirection === "row") {
      const side = /** @type {HTMLElement} */ (view.lastElementChild).offsetWidth + parseFloat(style.columnGap);
      figure.fit(view.clientWidth - side, room - parseFloat(style.paddingTop) - parseFloat(style.paddingBottom));
      return;
    }
    const under = room - (figure.element.getBoundingClientRect().top - view.getBoundingClientRect().top);
    const least = Math.max(room * LEAST_SHARE, innerHeight < LOW_WINDOW || layout === "beside" ? under - PEEK : 0);
    // The response may wrap to the pictures' width, and so change the height left for them.
    for (let pass = 0; pass < 2; pass += 1) {
      view.style.setProperty("--pictures", `${figure.element.offsetWidth}px`);
      layOutLabels(view);
      const left = room - (view.offsetHeight - figure.element.offsetHeight);
      figure.fit(view.clientWidth, Math.max(left, least));
    }
    view.style.setProperty("--pictures", `${figure.element.offsetWidth}px`);
  }

  /** @returns {number} For how many ms after the onset presses are ignored, if the previous step ended by itself. */
  function guardMs() {
    const left = (read ? GUARD_MS.reading : GUARD_MS.choice) - step.fixation_ms;
    // However short the limit, the trial can be answered.
    return clamp(left, 0, deadline.limit / 2);
  }

  /** @param {number} time The result includes the time that any restored entries took. */
  function elapsed(time) {
    return draft.times.spent + time - onset;
  }

  /** @param {Event} event */
  function accepts(event) {
    const open = !answered && !signal.aborted;
    return open && meantFor(event, onset) && timeOf(event) <= deadline.end();
  }

  /** @param {Event} event */
  function originOf(event) {
    return { at: figure.locate(event), trusted: event.isTrusted ? undefined : false };
  }

  /** @param {Event} event */
  function submit(event) {
    const entered = accepts(event) && widget.read?.();
    if (entered) answer(event, entered);
  }

  /**
   * @param {Event} event
   * @param {Answer} entered
   */
  function answer(event, entered) {
    if (!accepts(event)) return;
    const stays = step.fixed_pace ? timeUp : undefined;
    const [shown, time] = [finish(Boolean(stays)), timeOf(event)];
    const provenance = framed?.provenance();
    const payload = { ...entered, provenance, rt_ms: tenths(elapsed(time)), shown, ...originOf(event) };
    give({ payload, time, stays });
  }

  /** @param {Event} event Go on without an answer, because the page has failed. */
  function skip(event) {
    if (answered) return;
    const rt_ms = tenths(Math.max(timeOf(event) - onset, 0));
    give({ payload: { page_failed: true, rt_ms, shown: finish(false) }, time: timeOf(event) });
  }

  /** @param {number} [at] When the time limit ended. */
  function expire(at) {
    if (!answered || step.fixed_pace) advanced(step.position, at);
    if (answered) return;
    draft.drop();
    const shown = onset < Infinity ? finish(false) : {};
    // On a slow connection the next trial may keep this one waiting on screen.
    if (!step.feedback) view.dataset.answered = "hidden";
    give({ payload: { timed_out: true, rt_ms: deadline.limit, shown }, time: performance.now() });
  }

  /**
   * Stop taking input, and return the measurements of what was shown.
   * @param {boolean} stays Whether the pictures go on as if there had been no answer.
   */
  function finish(stays) {
    draft.drop();
    answered = controls.inert = figure.element.inert = true;
    framed?.close();
    if (stays) animation?.flush();
    else animation?.stop();
    if (step.exposure_ms !== null && !stays) {
      // An answer during the exposure cuts it short.
      exposure ??= performance.now() - onset;
      view.dataset.answered = "hidden";
    }
    const times = { exposure_ms: tenths(exposure), choice_ms: tenths(choice) ?? undefined };
    return { ...figure.measure(), pixel_ratio: devicePixelRatio, ...times, ...animation?.measure() };
  }

  return { ask, explain };
}
