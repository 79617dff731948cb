/** Schedules changes in the display's frames, at any refresh rate. */

/**
 * @param {(time: number) => void} change Made within a frame's callback, so that this frame draws it.
 * @returns {Promise<number>} The frame's time.
 */
export function inNextFrame(change) {
  return new Promise((resolve, reject) => {
    requestAnimationFrame((time) => {
      try {
        change(time);
        resolve(time);
      } catch (error) {
        reject(error);
      }
    });
  });
}

/**
 * Make a change in the frame that comes nearest to `duration` after the frame at `start`.
 * @param {number} start
 * @param {number} duration
 * @param {(time: number) => void} change
 * @param {AbortSignal} signal Once it aborts, no change is made.
 * @returns {Promise<number>} The frame's time.
 */
export async function afterFrames(start, duration, change, signal) {
  // A dropped frame only lengthens a gap, so the shortest gap seen is the display's interval.
  let [last, interval, due] = [start, Infinity, false];
  while (!due && !signal.aborted) {
    last = await inNextFrame((time) => {
      if (time > last) interval = Math.min(interval, time - last);
      due = time > start && time - start >= duration - interval / 2;
      if (due && !signal.aborted) change(time);
    });
  }
  return last;
}
