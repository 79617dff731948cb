/** One trial: its layout, its fixation, exposure, animation and mask, and the timing of its response. */

import responses from "responses";
import { clamp, round } from "./arithmetic.js";
import { say } from "./config.js";
import { GUARD_MS, advanced, appeared } from "./controls/guard.js";
import { confirms, meantFor, onKey } from "./controls/input.js";
import { layOutLabels } from "./controls/labels.js";
import { button, el, focusOn } from "./dom.js";
import { Draft } from "./draft.js";
import { Figure } from "./figure.js";
import { Framed } from "./framed.js";
import { goOn } from "./page.js";
import { show, stage } from "./stage.js";
import { Animation } from "./timing/animation.js";
import { Deadline } from "./timing/deadline.js";
import { afterFrames, inNextFrame } from "./timing/frames.js";
import { timeOf } from "./timing/time.js";

/**
 * @typedef {object} Host What a trial gives its widget.
 * @property {Figure} figure
 * @property {Framed} [framed] The researcher's own page, if the trial shows one.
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
  const load = (names) => Promise.all(names.map((name) => setting.images.element(name)));
  const named = /** @type {string[][]} */ (step.response.frames ?? []);
  const [fixed, ...frames] = await Promise.all([step.images ?? [], ...named].map(load));
  // An adjustment's frames stand to the right of any pictures that do not change.
  const rows = frames.map((frame) => [...fixed, ...frame]);
  const copies = new Map();
  for (const [name, others] of Object.entries(step.response.copies ?? {})) copies.set(name, await load(others));
  const first = rows[step.response.start] ?? fixed;
  const masks = await load(step.mask ? first.map(() => String(step.mask)) : []);
  const figure = new Figure(first, step, setting.calibration);
  const reel = step.animation?.frames.map((frame) => Promise.all(frame.map((name) => setting.images.bitmap(name))));
  const bitmaps = await Promise.all(reel ?? []);
  const animation = step.animation && new Animation(step.animation, bitmaps, figure.boxes, setting.log);
  return new Trial(step, setting, figure, { frames: rows, copies }, masks, animation);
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

class Trial {
  /** When the pictures appeared, by `performance.now()`. */
  onset = Infinity;
  answered = false;
  /** @type {?number} */
  exposure = null;
  /** @type {?number} How long the choice took, where questions follow it. */
  choice = null;
  /** @type {Promise<void> | undefined} Settles when the time limit ends. */
  #timeUp;
  /** @type {(given: import("./steps.js").Given) => void} */
  #resolve = () => {};

  /**
   * @param {import("./steps.js").Step} step
   * @param {import("./steps.js").Setting} setting
   * @param {Figure} figure
   * @param {Pick<Host, "frames" | "copies">} pictures
   * @param {HTMLImageElement[]} masks
   * @param {Animation} [animation]
   */
  constructor(step, setting, figure, pictures, masks, animation) {
    this.step = step;
    this.setting = setting;
    this.figure = figure;
    this.animation = animation;
    this.deadline = new Deadline(step, setting);
    masks.forEach((mask, index) => figure.boxes[index].append(Object.assign(mask, { className: "mask", alt: "" })));
    const skip = (/** @type {Event} */ event) => this.#skip(event);
    if (OWN_PAGES && step.page) this.framed = new Framed(step.page, figure, setting, { position: step.position, skip });
    this.draft = new Draft(step.position, setting.signal);
    this.choice = this.draft.times.choice;
    this.widget = responseOf(step)(step.response, {
      figure,
      framed: this.framed,
      ...pictures,
      keep: this.draft.keep,
      accepts: (event) => this.#accepts(event),
      log: (kind, payload, event, at = timeOf(event)) => {
        if (kind === "choose") this.choice = this.#elapsed(at);
        setting.log(kind, { ...payload, ...this.#origin(event) }, at);
      },
      answer: (event, answer) => this.#answer(event, answer),
    });
    const { element, hint, read } = this.widget;
    const submit = read && button(say("submit"), "primary submit", (event) => this.#submit(event));
    if (submit) this.widget.gate?.(submit);
    this.controls = el("div", { className: "controls", inert: true }, element, submit);
    // The second half of a double click on the previous screen would otherwise tick a box on this one.
    this.controls.addEventListener("click", (event) => meantFor(event, this.onset) || event.preventDefault());
    this.foot = el("div", { className: "foot" }, hint && el("p", { className: "hint" }, hint));
    const badge = step.practice && el("span", { className: "badge" }, say("practice"));
    const prompt = el("h1", { className: "prompt" }, badge, phrase(step.prompt, step.prompt_html));
    this.response = el("div", { className: "response" }, this.framed?.trouble, this.controls, this.foot);
    this.layout = figure.images.length ? step.layout : "alone";
    const parts =
      this.layout === "beside"
        ? [figure.element, el("div", { className: "side" }, prompt, this.response)]
        : [prompt, figure.element, this.response];
    this.view = el("div", { className: `trial ${this.layout} ${step.response.kind}` }, ...parts);
    if (this.deadline.element) this.view.prepend(this.deadline.element);
  }

  /** @returns {Promise<import("./steps.js").Given>} */
  ask() {
    const { signal } = this.setting;
    addEventListener("resize", () => this.#fit(), { signal });
    onKey((event) => {
      if (!this.#accepts(event)) return;
      if (this.widget.read && confirms(event)) this.#submit(event);
      else this.widget.key?.(event);
    }, signal);
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      // The time ran out while the page was away, so the pictures are not shown again.
      if (this.deadline.passed) this.#expire();
      else this.#present().catch(reject);
    });
  }

  /** @param {import("./steps.js").Feedback} feedback */
  async explain(feedback) {
    const tone = feedback.correct === null ? "neutral" : feedback.correct ? "right" : "wrong";
    const text = el("p", {}, phrase(feedback.text, feedback.html));
    const said = el("div", { className: `feedback ${tone}`, role: "alert" }, text);
    const pressed = goOn(said, this.setting.signal);
    this.widget.mark?.(feedback);
    this.foot.replaceChildren(said);
    this.view.classList.add("explained");
    show(this.view);
    this.#fit();
    said.scrollIntoView({ block: "nearest" });
    const event = await pressed;
    this.setting.log("feedback", this.#origin(event), timeOf(event));
  }

  async #present() {
    const { step, view } = this;
    const { signal } = this.setting;
    /** @param {number} now */
    const reveal = (now) => {
      view.dataset.phase = "shown";
      this.controls.inert = false;
      focusOn(this.widget.focus);
      this.onset = performance.now();
      appeared(this.onset, this.#guardMs());
      this.setting.log("show", { restored: this.draft.restored || undefined }, this.onset);
      this.draft.watch(() => ({ spent: this.#elapsed(performance.now()), choice: this.choice }));
      this.animation?.play(now, signal);
      this.#timeUp = new Promise((resolve) => this.deadline.start(this.onset, (at) => resolve(this.#expire(at))));
    };
    if (this.framed) {
      view.dataset.phase = "loading";
      show(view);
      this.#fit();
      const refit = new ResizeObserver(() => requestAnimationFrame(() => this.#fit()));
      refit.observe(this.framed.trouble);
      signal.addEventListener("abort", () => refit.disconnect());
      const opened = this.framed.open();
      await (this.setting.waitFor?.(opened) ?? opened);
    }
    let time = await inNextFrame((now) => {
      if (signal.aborted || this.answered) return;
      view.dataset.phase = "fixation";
      show(view);
      this.#fit();
      if (!step.fixation_ms) reveal(now);
    });
    if (step.fixation_ms) time = await afterFrames(time, step.fixation_ms, reveal, signal);
    if (step.exposure_ms === null) return;
    const start = time;
    /** @param {number} now */
    const hide = (now) => {
      view.dataset.phase = step.mask && step.mask_ms ? "masked" : "gone";
      this.exposure = now - start;
      this.animation?.stop();
    };
    time = await afterFrames(start, step.exposure_ms, hide, signal);
    if (step.mask) await afterFrames(time, step.mask_ms, () => (view.dataset.phase = "gone"), signal);
  }

  #fit() {
    const { figure, view } = this;
    const room = stage.clientHeight - 1;
    const style = getComputedStyle(view);
    // A narrow window stacks this layout too: see screens.css.
    if (this.layout === "beside" && style.flexDirection === "row") {
      const side = /** @type {HTMLElement} */ (view.lastElementChild).offsetWidth + parseFloat(style.columnGap);
      figure.fit(view.clientWidth - side, room - parseFloat(style.paddingTop) - parseFloat(style.paddingBottom));
      return;
    }
    const under = room - (figure.element.getBoundingClientRect().top - view.getBoundingClientRect().top);
    const least = Math.max(room * LEAST_SHARE, innerHeight < LOW_WINDOW || this.layout === "beside" ? under - PEEK : 0);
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
  #guardMs() {
    const left = (this.widget.read ? GUARD_MS.reading : GUARD_MS.choice) - this.step.fixation_ms;
    // However short the limit, the trial can be answered.
    return clamp(left, 0, this.deadline.limit / 2);
  }

  /** @param {number} time The result includes the time that any restored entries took. */
  #elapsed(time) {
    return this.draft.times.spent + time - this.onset;
  }

  /** @param {Event} event */
  #accepts(event) {
    const open = !this.answered && !this.setting.signal.aborted;
    return open && meantFor(event, this.onset) && timeOf(event) <= this.deadline.end;
  }

  /** @param {Event} event */
  #origin(event) {
    return { at: this.figure.locate(event), trusted: event.isTrusted ? undefined : false };
  }

  /** @param {Event} event */
  #submit(event) {
    const answer = this.#accepts(event) && this.widget.read?.();
    if (answer) this.#answer(event, answer);
  }

  /**
   * @param {Event} event
   * @param {Answer} answer
   */
  #answer(event, answer) {
    if (!this.#accepts(event)) return;
    const stays = this.step.fixed_pace ? this.#timeUp : undefined;
    const [shown, time] = [this.#close(Boolean(stays)), timeOf(event)];
    const provenance = this.framed?.provenance;
    const payload = { ...answer, provenance, rt_ms: tenths(this.#elapsed(time)), shown, ...this.#origin(event) };
    this.#resolve({ payload, time, stays });
  }

  /** @param {Event} event Go on without an answer, because the page has failed. */
  #skip(event) {
    if (this.answered) return;
    const rt_ms = tenths(Math.max(timeOf(event) - this.onset, 0));
    this.#resolve({ payload: { page_failed: true, rt_ms, shown: this.#close(false) }, time: timeOf(event) });
  }

  /** @param {number} [at] When the time limit ended. */
  #expire(at) {
    if (!this.answered || this.step.fixed_pace) advanced(this.step.position, at);
    if (this.answered) return;
    this.draft.drop();
    const shown = this.onset < Infinity ? this.#close(false) : {};
    // On a slow connection the next trial may keep this one waiting on screen.
    if (!this.step.feedback) this.view.dataset.answered = "hidden";
    this.#resolve({ payload: { timed_out: true, rt_ms: this.deadline.limit, shown }, time: performance.now() });
  }

  /**
   * Stop taking input, and return the measurements of what was shown.
   * @param {boolean} stays Whether the pictures go on as if there had been no answer.
   */
  #close(stays) {
    this.draft.drop();
    this.answered = this.controls.inert = this.figure.element.inert = true;
    this.framed?.close();
    if (stays) this.animation?.flush();
    else this.animation?.stop();
    if (this.step.exposure_ms !== null && !stays) {
      // An answer during the exposure cuts it short.
      this.exposure ??= performance.now() - this.onset;
      this.view.dataset.answered = "hidden";
    }
    const times = { exposure_ms: tenths(this.exposure), choice_ms: tenths(this.choice) ?? undefined };
    return { ...this.figure.measure(), pixel_ratio: devicePixelRatio, ...times, ...this.animation?.measure() };
  }
}
