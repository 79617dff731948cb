/** A run, from its first unanswered step to the completion code. */

import { config, runLink, say } from "./config.js";
import { advanced, onLateInput } from "./controls/guard.js";
import { watchDevice } from "./device/device.js";
import { el } from "./dom.js";
import { showEnding } from "./ending.js";
import { makeWatch } from "./input_summary/watch.js";
import * as images from "./network/images.js";
import { fetchFollowing, fetchStock } from "./network/prefetch.js";
import * as progress from "./network/progress.js";
import { largeEnough } from "./screen.js";
import { markdown, showNotice, statusLine } from "./stage.js";
import { imagesOf, viewOf } from "./steps.js";
import * as clock from "./timing/clock.js";
import { responseOf } from "./trial.js";

const STEPS_AHEAD = 5;
/** During a shorter wait the last screen stays, so that a notice does not flash. */
const NOTICE_AFTER_MS = 400;

const bar = /** @type {HTMLProgressElement} */ (document.getElementById("progress"));
/** @type {ReturnType<typeof makeWatch>} Made when the run starts, so that nothing listens before consent. */
let watch;
/** Aborted when the run cannot go on. */
const halted = new AbortController();

/**
 * @param {import("./network/progress.js").Start | void} start
 * @returns {Promise<void>}
 */
export async function run(start) {
  progress.open();
  images.onFailure((image, reason) => {
    const step = [...progress.steps.values()].find((held) => imagesOf(held).includes(image));
    progress.log("image_error", step?.position ?? null, { image, reason });
  });
  onLateInput((position, payload, at) => progress.log("late_input", position, payload, at));
  if (config.may_withdraw) {
    const wayOut = el("a", { id: "way-out", href: `${runLink(config.token)}/withdraw` }, say("withdraw"));
    document.querySelector("header .labels")?.prepend(wayOut);
  }
  watchWindow();
  fetchStock();
  watch = makeWatch(config.privacy);
  try {
    await Promise.race([progress.exchange(start), takeSteps()]);
  } finally {
    halted.abort();
    progress.turn.abort();
    clock.clear();
  }
}

async function takeSteps() {
  while (!progress.end && !halted.signal.aborted) {
    const step = progress.steps.get(progress.position);
    if (step) await take(step);
    else {
      const arrived = progress.until(() => progress.end || progress.steps.has(progress.position));
      await withNotice(progress.waitFor(arrived), progress.outbox.moving() ? "saving" : "loading");
    }
  }
  if (!progress.end) return;
  clock.clear();
  images.keep([]);
  await withNotice(progress.close(), "saving");
  const finished = progress.end.ending === "finished";
  Object.assign(bar, { value: 1, hidden: !finished });
  showEnding(finished ? markdown(config.debrief) : el("p", {}, say("screened_out")), progress.end.exit);
}

/** @param {import("./steps.js").Step} step Shown until it is answered, overtaken or out of time. */
async function take(step) {
  const { position } = step;
  const [over, turn] = [new AbortController(), progress.turn.signal];
  const { signal } = over;
  /** Feedback stays until it is dismissed. */
  let explaining = false;
  if (!step.timed) clock.clear();
  /** @type {Promise<null>} */
  const cutOff = new Promise((resolve) => {
    /** @param {number} [at] */
    const cut = (at) => {
      if (!explaining) advanced(position, at);
      resolve(null);
    };
    turn.addEventListener("abort", () => cut(), { signal });
    if (step.timed) clock.countDown(cut, signal);
  });
  Object.assign(bar, { value: step.progress, hidden: false });
  const coming = Array.from({ length: STEPS_AHEAD + 1 }, (_, ahead) => progress.steps.get(position + ahead));
  images.keep(coming.map((next) => (next ? imagesOf(next) : [])));
  if (step.kind === "trial" && responseOf(step).prefetch) fetchFollowing(step);
  /** @type {import("./steps.js").Log} */
  const log = (kind, payload, at) => {
    if (signal.aborted) return;
    progress.log(kind, position, payload, at);
    if (kind === "show") clock.start(at);
  };
  const ended = new Promise((resolve) => signal.addEventListener("abort", resolve));
  /** @param {Promise<unknown>} waiting The wait also ends with the step, because a page that is skipped never loads. */
  const waitFor = (waiting) => progress.waitFor(Promise.race([ended, waiting])).then(() => waiting);

  try {
    const begun = progress.begun.get(position);
    const ready = viewOf(step, { log, calibration: progress.calibration, signal, begun, waitFor });
    const loaded = Promise.race([cutOff, ready]);
    const view = await withNotice(images.has(imagesOf(step)) ? loaded : progress.waitFor(loaded), "loading");
    const roomy = view && (await Promise.race([cutOff, largeEnough({ signal })]));
    const watched = roomy && step.kind === "trial";
    if (watched) watch.begin(log);
    const given = roomy && (await Promise.race([cutOff, view.ask()]));
    const input = watched ? watch.end() : undefined;
    if (turn.aborted) return;
    if (!view || !given) {
      progress.log("timeout", position);
      over.abort();
      showNotice(say("saving"));
      await progress.saved();
      return;
    }
    progress.answer(step, { ...given, payload: { ...given.payload, input } });
    if (given.stays) await Promise.race([cutOff, given.stays]);
    if (step.feedback) {
      explaining = true;
      await withNotice(progress.waitFor(progress.saved()), "loading");
      const feedback = progress.feedback.get(position);
      progress.feedback.delete(position);
      if (feedback) await view.explain?.(feedback);
    }
  } finally {
    over.abort();
  }
}

/**
 * @template T
 * @param {Promise<T>} waiting
 * @param {string} key The wording to show if it takes a while.
 * @returns {Promise<T>}
 */
function withNotice(waiting, key) {
  const timer = setTimeout(() => halted.signal.aborted || showNotice(say(key)), NOTICE_AFTER_MS);
  return waiting.finally(() => clearTimeout(timer));
}

/** Log changes of the window's focus, visibility and size, and send any unsent events when it closes. */
function watchWindow() {
  const size = () => ({ width: innerWidth, height: innerHeight, pixel_ratio: devicePixelRatio });
  /**
   * @param {string} kind
   * @param {object} [payload]
   */
  const log = (kind, payload) => progress.log(kind, progress.position || null, payload);
  log("load", { ...size(), webdriver: Boolean(navigator.webdriver) });
  if (config.screen.record_device) watchDevice(log);
  // A click into a researcher's page takes the focus from this window, though nobody has left. Some browsers
  // say where it went only afterwards.
  let inFrame = false;
  addEventListener("blur", () => {
    const blurred = () => (inFrame = document.activeElement instanceof HTMLIFrameElement) || log("blur");
    if (document.querySelector("iframe")) setTimeout(blurred);
    else blurred();
  });
  addEventListener("focus", () => (inFrame ? (inFrame = false) : log("focus")));
  document.addEventListener("visibilitychange", () => {
    log(document.hidden ? "hidden" : "visible");
    if (document.hidden) progress.outbox.sendAndLeave();
  });
  addEventListener("pagehide", () => {
    progress.leave();
    progress.outbox.sendAndLeave();
  });
  addEventListener("beforeunload", (event) => {
    if (progress.outbox.moving() && !statusLine.hidden) event.preventDefault();
  });
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(() => log("resize", size()), 200);
  });
}
