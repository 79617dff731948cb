/** Checks that the window is as large as the study requires. */

import { config, say } from "./config.js";
import { button } from "./dom.js";
import { showNotice, stage } from "./stage.js";

/**
 * Wait until the window is large enough.
 * @param {{mayLeave?: boolean, signal?: AbortSignal}} options
 * @returns {Promise<boolean>} False if the participant says that they cannot enlarge it.
 */
export async function largeEnough({ mayLeave = false, signal }) {
  const { min_width: width, min_height: height } = config.screen;
  const fits = () => innerWidth >= width && innerHeight >= height;
  if (fits()) return true;
  const done = new AbortController();
  signal?.addEventListener("abort", () => done.abort());
  return new Promise((resolve) => {
    const check = () => {
      if (fits()) return resolve(true);
      const leave = mayLeave && button(say("cannot_enlarge"), "cannot", () => resolve(false));
      showNotice(say("small_screen", { width, height, your_width: innerWidth, your_height: innerHeight }), leave);
      stage.firstElementChild?.classList.add("small-screen");
    };
    addEventListener("resize", check, { signal: done.signal });
    check();
  }).finally(() => done.abort());
}
