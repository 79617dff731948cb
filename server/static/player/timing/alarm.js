/** A timer that calls back when a time limit ends. */

import { timeOf } from "./time.js";

/**
 * @param {() => number} left The milliseconds that are left. They may change by more than the time that passes.
 * @param {object} hooks
 * @param {(left: number) => void} hooks.onTick Called four times a second, and so as the whole seconds change.
 * @param {(at: number) => void} hooks.onEnd Called once, with when the time was up.
 * @param {AbortSignal} signal
 */
export function alarm(left, { onTick, onEnd }, signal) {
  const over = new AbortController();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  const stop = () => {
    clearTimeout(timer);
    over.abort();
  };
  const tick = () => {
    const ms = left();
    onTick(Math.max(ms, 0));
    // Timers fire in a hidden tab too, which display frames do not.
    if (ms > 0) timer = setTimeout(tick, Math.ceil(ms % 250 || 250));
    else {
      stop();
      onEnd(performance.now() + ms);
    }
  };
  // On a busy page, a press that came after the limit may be heard before the timer.
  /** @param {Event} event */
  const pressed = (event) => left() < timeOf(event) - performance.now() && tick();
  if (signal.aborted) return;
  for (const type of ["keydown", "pointerdown", "click"]) addEventListener(type, pressed, { capture: true, signal: over.signal });
  signal.addEventListener("abort", stop, { signal: over.signal });
  tick();
}
