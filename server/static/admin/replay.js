// Plays a trial's logged events on its picture, at the pace at which they happened.

import * as sketch from "../player/marks/sketch.js";
import { trailPainter } from "./trail.js";

/**
 * @typedef {{value?: unknown, pictures?: string[], sliders?: Record<string, ?number>}} State
 * @typedef {{frames: string[][], changes: number[][]}} Reel An animation: each change is a time and a frame.
 * @typedef {State & {ms: number}} Moment
 * @typedef {{moments: Moment[], initial: State, reel: ?Reel, trail: import("./trail.js").Part[], images: string, widget: object, script: ?string}} Recording
 */

/**
 * What a response's replay.js exports as `painter`. It is called once for a trial, and returns the function that
 * shows a state of the widget, as its `replay_*` methods in widget.py give them.
 * @callback Painter
 * @param {Stage} stage
 * @returns {(value: any) => void}
 */

/**
 * @typedef {object} Stage
 * @property {(selector: string) => HTMLElement[]} all Finds elements in the trial's card.
 * @property {any} widget The widget as the participant's browser had it.
 * @property {typeof sketch} sketch The player's own code for drawing on a chart.
 * @property {(name: string) => string} address Gives the address of a picture.
 */

/** @type {Painter} */
const asText = ({ all }) => (value) => {
  for (const label of all("[data-value]")) label.textContent = value === null ? "not set" : JSON.stringify(value);
};

/** A longer silence, such as a night between two page loads, is cut to this length. */
const LONGEST_WAIT_MS = 10_000;

class Replay {
  /**
   * @param {HTMLElement} card
   * @param {Recording} recording
   * @param {Painter} painter
   */
  constructor(card, recording, painter) {
    this.card = card;
    this.recording = recording;
    this.button = /** @type {HTMLButtonElement} */ (card.querySelector(".player button"));
    this.slider = /** @type {HTMLInputElement} */ (card.querySelector(".player input"));
    this.end = Number(this.slider.max);
    this.ms = this.end;
    /** Counts plays and stops, so that an earlier play knows that it is over. */
    this.turn = 0;
    this.playing = false;
    this.shown = this.recording.moments.length - 1;
    const { widget, images, initial, moments } = recording;
    /** @param {string} name */
    this.address = (name) => `${images}${name}.png`;
    this.paint = painter({ all: (selector) => this.all(selector), widget, sketch, address: this.address });
    this.paint(Object.assign({}, initial, ...moments).value);
    this.trace = this.recording.trail.length ? trailPainter(card, this.recording.trail) : null;
    this.trace?.(Infinity);

    this.button.addEventListener("click", () => (this.playing ? this.stop() : this.play()));
    this.slider.addEventListener("input", () => {
      this.stop();
      this.seek(Number(this.slider.value));
    });
    this.all(".moments li").forEach((item, index) =>
      item.addEventListener("click", () => {
        this.stop();
        this.seek(this.recording.moments[index].ms, index);
      }),
    );
  }

  /** @param {string} selector */
  all(selector) {
    return /** @type {HTMLElement[]} */ ([...this.card.querySelectorAll(selector)]);
  }

  /** @param {State} state */
  sources({ pictures = [] }) {
    return pictures.map(this.address);
  }

  async play() {
    const turn = ++this.turn;
    this.playing = true;
    this.button.textContent = "Pause";
    const { moments } = this.recording;
    const needed = new Set([this.recording.initial, ...moments].flatMap((state) => this.sources(state)));
    for (const src of this.sources({ pictures: this.recording.reel?.frames.flat() ?? [] })) needed.add(src);
    await Promise.allSettled([...needed].map((src) => Object.assign(new Image(), { src }).decode()));
    if (turn === this.turn && this.ms >= this.end) this.seek(0);
    for (let before = performance.now(); turn === this.turn; ) {
      await new Promise(requestAnimationFrame);
      if (turn !== this.turn) return;
      const now = performance.now();
      // An animation has no silence to cut, until it stops. Nor has a pointer that is about to move.
      const moving = (this.recording.reel?.changes.at(-1)?.[0] ?? -1) > this.ms;
      const stirs = this.recording.trail.flatMap((part) => part.points).find(([at]) => at > this.ms)?.[0] ?? Infinity;
      const next = moving ? this.ms : Math.min(stirs, moments[this.shown + 1]?.ms ?? this.end);
      this.seek(Math.min(Math.max(this.ms + now - before, next - LONGEST_WAIT_MS), this.end));
      before = now;
      if (this.ms >= this.end) this.stop();
    }
  }

  stop() {
    this.turn++;
    this.playing = false;
    this.button.textContent = "Replay";
  }

  /**
   * @param {number} ms
   * @param {number} [index] The last moment to apply, where several share a time.
   */
  seek(ms, index = this.recording.moments.findLastIndex((moment) => moment.ms <= ms)) {
    this.ms = ms;
    this.slider.value = String(ms);
    this.all("output")[0].textContent = `${(ms / 1000).toFixed(2)} s`;
    if (index !== this.shown) this.draw(index);
    this.trace?.(ms < this.end ? ms : Infinity);
    const { reel } = this.recording;
    if (!reel) return;
    const sources = this.sources({ pictures: reel.frames[reel.changes.findLast(([at]) => at <= ms)?.[1] ?? 0] });
    this.all(".picture img").forEach((image, n) => {
      if (image.getAttribute("src") !== sources[n]) image.setAttribute("src", sources[n]);
    });
  }

  /** @param {number} index */
  draw(index) {
    this.shown = index;
    /** @type {State} */
    const state = Object.assign({}, this.recording.initial, ...this.recording.moments.slice(0, index + 1));
    const sources = this.sources(state);
    this.all(".picture img").forEach((image, n) => sources[n] && image.setAttribute("src", sources[n]));
    this.paint(state.value);
    for (const slider of /** @type {HTMLInputElement[]} */ (this.all("[data-slider]"))) {
      const value = state.sliders?.[slider.dataset.slider ?? ""] ?? null;
      slider.classList.toggle("unset", value === null);
      slider.value = String(value);
    }
    for (const mark of this.all("[data-moment]")) {
      mark.classList.toggle("now", Number(mark.dataset.moment) === index);
      mark.classList.toggle("ahead", Number(mark.dataset.moment) > index);
    }
    const [list, now] = this.all(".moments, .moments .now");
    list.scrollTop = now ? now.offsetTop - list.clientHeight / 2 : 0;
  }
}

/** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll(".trial:has(.player)")).forEach(async (card) => {
  /** @type {Recording} */
  const recording = JSON.parse(card.dataset.replay ?? "");
  new Replay(card, recording, recording.script ? (await import(recording.script)).painter : asText);
});
