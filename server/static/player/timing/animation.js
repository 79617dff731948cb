/** Plays an animation in step with the display's frames, and logs how long each of its frames was shown. */

import { round } from "../arithmetic.js";
import { el } from "../dom.js";

/** @typedef {{frames: string[][], frame_ms: number[], loop: boolean}} Plan `frame_ms` starts again when it runs out. */

/** This many durations fit in the payload of one event. */
const PER_EVENT = 400;
/** A little over one display frame at 60 Hz. */
const SLACK_MS = 20;

export class Animation {
  /** @type {number[]} How long each frame stayed, of those not logged yet. */
  #unlogged = [];
  #ended = 0;
  #totalMs = 0;
  #off = 0;
  #running = false;

  /**
   * It uses bitmaps because they stay decoded, whereas a browser may discard an image's pixels.
   * @param {Plan} plan
   * @param {ImageBitmap[][]} bitmaps
   * @param {HTMLElement[]} boxes The frames play over the pictures in the last of these.
   * @param {import("../steps.js").Log} log
   */
  constructor(plan, bitmaps, boxes, log) {
    this.plan = plan;
    this.bitmaps = bitmaps;
    this.log = log;
    this.pens = bitmaps[0].map(({ width, height }, index, row) => {
      const canvas = el("canvas", { width, height, className: "frames" });
      boxes[boxes.length - row.length + index].querySelector("img")?.after(canvas);
      return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    });
    this.#draw(0);
  }

  /**
   * No frame is skipped. After a stall the plan starts afresh, so that no frame is cut short to catch up.
   * @param {number} start The time of the display frame that shows the first frame.
   * @param {AbortSignal} signal
   */
  play(start, signal) {
    const { frames, frame_ms, loop } = this.plan;
    const planned = () => frame_ms[(this.#ended % frames.length) % frame_ms.length];
    let [since, last, interval, due] = [start, start, SLACK_MS, start + planned()];
    /** @param {number} time */
    const tick = (time) => {
      if (!this.#running || signal.aborted) return;
      // A dropped display frame only lengthens a gap, so the shortest gap seen is the display's interval.
      if (time > last) interval = Math.min(interval, time - last);
      last = time;
      if (time > since && time >= due - interval / 2) {
        this.#note(time - since, planned());
        this.#draw(this.#ended % frames.length);
        [since, due] = [time, (time - due > interval * 0.6 ? time : due) + planned()];
      }
      if (loop || this.#ended < frames.length - 1) requestAnimationFrame(tick);
    };
    this.#running = true;
    requestAnimationFrame(tick);
  }

  stop() {
    this.#running = false;
    this.flush();
  }

  /** Log the durations so far. The frame on screen has none yet. */
  flush() {
    const ms = this.#unlogged.splice(0);
    if (ms.length) this.log("animation", { first: this.#ended - ms.length, ms });
  }

  measure() {
    const frame_mean_ms = this.#ended ? round(this.#totalMs / this.#ended, 2) : null;
    return { frames_shown: this.#ended + 1, frame_mean_ms, frames_off: this.#off };
  }

  /**
   * @param {number} ms
   * @param {number} planned
   */
  #note(ms, planned) {
    this.#ended += 1;
    this.#totalMs += ms;
    if (Math.abs(ms - planned) > SLACK_MS) this.#off += 1;
    if (this.#unlogged.push(round(ms, 1)) === PER_EVENT) this.flush();
  }

  /** @param {number} frame */
  #draw(frame) {
    this.pens.forEach((pen, index) => {
      const [bitmap, { width, height }] = [this.bitmaps[frame][index], pen.canvas];
      // A frame with another aspect ratio keeps that ratio, and is centred on white.
      const scale = Math.min(width / bitmap.width, height / bitmap.height);
      const [across, down] = [bitmap.width * scale, bitmap.height * scale];
      pen.fillStyle = "#fff";
      pen.fillRect(0, 0, width, height);
      pen.drawImage(bitmap, (width - across) / 2, (height - down) / 2, across, down);
    });
  }
}
