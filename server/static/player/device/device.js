/** Logs the class of device, the kinds of input used, and whether the system changes the page's colours. */

import { watchDarkening } from "./darkening.js";

/** Android's own line between phones and tablets: the screen's shorter side, in CSS pixels. */
const TABLET = 600;

/** @returns {"phone" | "tablet" | "desktop"} */
function deviceClass() {
  const { userAgent, maxTouchPoints } = navigator;
  // An iPad calls itself a Macintosh, and no Macintosh has a touch screen.
  const mobile = /Android|iPhone|iPad/.test(userAgent) || (/Macintosh/.test(userAgent) && maxTouchPoints > 1);
  if (!mobile && !matchMedia("(pointer: coarse)").matches) return "desktop";
  return Math.min(screen.width, screen.height) < TABLET ? "phone" : "tablet";
}

/**
 * Log the device now, each kind of input when it is first used, and each change of forced colours or darkening.
 * @param {(kind: string, payload: object) => void} log
 */
export function watchDevice(log) {
  const forced = matchMedia("(forced-colors: active)");
  /** @param {?string} cause */
  const darkness = (cause) => (cause ? { darkened: true, darkened_by: cause } : { darkened: false });
  const darkenedBy = watchDarkening((cause) => log("device", darkness(cause)));
  log("device", { device_class: deviceClass(), forced_colours: forced.matches, ...darkness(darkenedBy) });
  forced.onchange = () => log("device", { forced_colours: forced.matches });
  const used = new Set();
  /** @param {string} input_type */
  const note = (input_type) => {
    if (input_type && !used.has(input_type)) log("device", { input_type });
    used.add(input_type);
  };
  addEventListener("pointerdown", (event) => event.isTrusted && note(event.pointerType), true);
  addEventListener("keydown", (event) => event.isTrusted && note("keyboard"), true);
}
