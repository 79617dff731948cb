/** Plays an animation in step with the display's frames, and logs how long each of its frames was shown. */

import { round } from "../arithmetic.js";
import { el } from "../dom.js";

/** @typedef {{frames: string[][], frame_ms: number[], loop: boolean}} Plan `frame_ms` starts again when it runs out. */

/** This many durations fit in the payload of one event. */
const PER_EVENT = 400;
/** A little over one display frame at 60 Hz. */
const SLACK_MS = 20;

/**
 * It uses bitmaps because they stay decoded, whereas a browser may discard an image's pixels.
 * @param {Plan} plan
 * @param {ImageBitmap[][]} bitmaps
 * @param {HTMLElement[]} boxes The frames play over the pictures in the last of these.
 * @param {import("../steps.js").Log} log
 */
export function makeAnimation(plan, bitmaps, boxes, log) {
  /** @type {number[]} How long each frame stayed, of those not logged yet. */
  const unlogged = [];
  let ended = 0;
  let totalMs = 0;
  let off = 0;
  let running = false;

  const pens = bitmaps[0].map(({ width, height }, index, row) => {
    const canvas = el("canvas", { width, height, className: "frames" });
    boxes[boxes.length - row.length + index].querySelector("img")?.after(canvas);
    return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  });
  draw(0);

  /**
   * No frame is skipped. After a stall the plan starts afresh, so that no frame is cut short to catch up.
   * @param {number} start The time of the display frame that shows the first frame.
   * @param {AbortSignal} signal
   */
  function play(start, signal) {
    const { frames, frame_ms, loop } = plan;
    const planned = () => frame_ms[(ended % frames.length) % frame_ms.length];
    let [since, last, interval, due] = [start, start, SLACK_MS, start + planned()];
    /** @param {number} time */
    const tick = (time) => {
      if (!running || signal.aborted) return;
      // A dropped display frame only lengthens a gap, so the shortest gap seen is the display's interval.
      if (time > last) interval = Math.min(interval, time - last);
      last = time;
      if (time > since && time >= due - interval / 2) {
        note(time - since, planned());
        draw(ended % frames.length);
        [since, due] = [time, (time - due > interval * 0.6 ? time : due) + planned()];
      }
      if (loop || ended < frames.length - 1) requestAnimationFrame(tick);
    };
    running = true;
    requestAnimationFrame(tick);
  }

  function stop() {
    running = false;
    flush();
  }

  /** Log the durations so far. The frame on screen has none yet. */
  function flush() {
    const ms = unlogged.splice(0);
    if (ms.length) log("animation", { first: ended - ms.length, ms });
  }

  function measure() {
    const frame_mean_ms = ended ? round(totalMs / ended, 2) : null;
    return { frames_shown: ended + 1, frame_mean_ms, frames_off: off };
  }

  /**
   * @param {number} ms
   * @param {number} planned
   */
  function note(ms, planned) {
    ended += 1;
    totalMs += ms;
    if (Math.abs(ms - planned) > SLACK_MS) off += 1;
    if (unlogged.push(round(ms, 1)) === PER_EVENT) flush();
  }

  /** @param {number} frame */
  function draw(frame) {
    pens.forEach((pen, index) => {
      const [bitmap, { width, height }] = [bitmaps[frame][index], pen.canvas];
      // A frame with another aspect ratio keeps that ratio, and is centred on white.
      const scale = Math.min(width / bitmap.width, height / bitmap.height);
      const [across, down] = [bitmap.width * scale, bitmap.height * scale];
      pen.fillStyle = "#fff";
      pen.fillRect(0, 0, width, height);
      pen.drawImage(bitmap, (width - across) / 2, (height - down) / 2, across, down);
    });
  }

  return { play, stop, flush, measure };
}
