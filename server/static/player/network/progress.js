/** The state of a run in this page: its position, which may be ahead of the server's, and the steps received. */

import * as clock from "../timing/clock.js";
import { backOff, offline } from "./net.js";
import { leftovers, makeOutbox } from "./outbox.js";

/** Events that are not urgent wait this long, so that most are sent together with an answer. */
const GATHER_MS = 3000;
/** After `focus` and `visible` the page needs to hear whether another tab has moved on. */
const URGENT = new Set(["answer", "timeout", "resume", "focus", "visible"]);
/** How often a waiting page checks whether its requests are failing. */
const LOOK_MS = 100;

/** @typedef {{position: number, steps: import("../steps.js").Step[]}} Start The first steps of a new run. */

/** The step to answer next; 0 until the server has said. */
export let position = 0;
/** @type {Map<number, import("../steps.js").Step>} */
export const steps = new Map();
/** @type {Map<number, import("../steps.js").Feedback>} */
export const feedback = new Map();
/** @type {?import("../calibration.js").Calibration} */
export let calibration = null;
/** @type {Map<number, import("../timing/deadline.js").Begun>} For steps with a time limit that were shown before. */
export const begun = new Map();
/** @type {?{ending: string, exit: import("../config.js").Exit}} */
export let end = null;
/** Aborted when the server moves the run away from the step on screen. */
export let turn = new AbortController();
/** @type {import("./outbox.js").Outbox} */
export let outbox;

let closed = false;
let urgent = false;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;
/** @type {(() => void)[]} */
const sleepers = [];

/** Call this first, once the run has its token. */
export function open() {
  outbox = makeOutbox();
  clock.onChange((kind, at) => log(kind, position, {}, at));
}

/**
 * @param {string} kind
 * @param {?number} where The position of the step that it belongs to.
 * @param {object} [payload]
 * @param {number} [at] When it happened, by `performance.now()`.
 */
export function log(kind, where, payload = {}, at = performance.now()) {
  if (closed) return;
  outbox.add(kind, where, payload, at);
  // The server must know that a time limit has started, or a reload would start it again.
  if (URGENT.has(kind) || (kind === "show" && steps.get(where ?? 0)?.time_limit_ms)) hurry();
  else timer ??= setTimeout(hurry, GATHER_MS);
}

/**
 * Answer the current step, and go on without waiting for the server.
 * @param {import("../steps.js").Step} step
 * @param {import("../steps.js").Given} given
 */
export function answer(step, { payload, time }) {
  if (step.kind === "calibration") calibration = /** @type {typeof calibration} */ (payload.value);
  steps.delete(position);
  log("answer", position++, payload, time);
}

/**
 * @param {() => unknown} condition Tested now, and after each reply.
 * @returns {Promise<void>}
 */
export async function until(condition) {
  while (!condition()) await new Promise((resolve) => sleepers.push(() => resolve(null)));
}

/** Wait until the server has every answer and timeout. */
export function saved() {
  return until(() => !outbox.moving());
}

/**
 * Wait for the network, with the clock of a timed part stopped. The time limits of a trial that was shown before
 * stop only if the connection fails, since a reload would otherwise gain time.
 * @template T
 * @param {Promise<T>} waiting
 * @returns {Promise<T>}
 */
export async function waitFor(waiting) {
  const [since, before] = [performance.now(), position];
  const stopped = clock.stop(since);
  const looking = setInterval(() => {
    if (!offline()) return;
    clearInterval(looking);
    const limit = begun.get(position);
    if (limit) limit.stopped ??= since;
    if (limit || clock.isSet() || !position) log("wait", position || null, { offline: true }, since);
  }, LOOK_MS);
  try {
    return await waiting;
  } finally {
    clearInterval(looking);
    // Another step starts the clock when it shows.
    if (stopped && before === position) clock.start();
  }
}

/** If a time limit is running, log that the page is closing, and whether it is offline and so cannot reload at once. */
export function leave() {
  if (!clock.isSet() && !steps.get(position)?.time_limit_ms) return;
  log("leave", position, { offline: offline() });
}

/** Take no more events, and wait until every one is stored. */
export async function close() {
  closed = true;
  if (outbox.oldest()) hurry();
  await until(() => !outbox.oldest());
}

/**
 * Keep the server up to date, one request at a time.
 * @param {Start | void} start Without it, the server is asked at once where the run stands.
 * @returns {Promise<never>} Rejects if the server refuses the run itself.
 */
export async function exchange(start) {
  if (start) hear(start, performance.now());
  else hurry();
  for (const leftover of leftovers()) {
    // This page's own `load` event is in storage too, and is sent below.
    if (leftover.page !== outbox.page) await leftover.drain();
  }
  for (let fruitless = 0; ; ) {
    await until(() => urgent);
    clearTimeout(timer);
    [urgent, timer] = [false, undefined];
    const oldest = outbox.oldest();
    // While this page shows a clock, it decides when the time is up, and `more` tells the server not to. After a
    // stalled request, the server would otherwise skip the trials that were answered meanwhile.
    let asked = 0;
    const reply = await outbox.send(() => {
      asked = performance.now();
      return { have: have(), ...(clock.isSet() && { more: true }) };
    });
    hear(reply, asked);
    const stuck = !end && !steps.has(position);
    if (stuck || outbox.moving() || (outbox.oldest() && (closed || !timer))) urgent = true;
    fruitless = urgent && outbox.oldest() === oldest ? fruitless + 1 : 0;
    if (fruitless) await backOff(fruitless);
  }
}

function hurry() {
  urgent = true;
  wake();
}

function wake() {
  for (const resolve of sleepers.splice(0)) resolve();
}

/** @returns {number} The position up to which this page has every step. */
function have() {
  let last = Math.max(position - 1, 0);
  while (steps.has(last + 1)) last += 1;
  return last;
}

/**
 * @param {any} reply
 * @param {number} asked When its request left.
 */
function hear(reply, asked) {
  const behind = reply.position < position && !outbox.moving();
  if (behind) steps.clear();
  if (behind || reply.position > position) {
    position = reply.position;
    turn.abort();
    turn = new AbortController();
  }
  for (const step of reply.steps ?? []) steps.set(step.position, step);
  for (const held of steps.keys()) if (held < position) steps.delete(held);
  for (const [where, said] of Object.entries(reply.feedback ?? {})) feedback.set(Number(where), said);
  // The server's clock is out of date while it has not heard all that happened here.
  const unheard = outbox.moving() || (clock.isSet() && outbox.holds("wait", "resume"));
  if (!unheard) clock.correct(reply, asked);
  if (reply.begun) {
    const [{ at, ago_ms, used_ms }, now] = [reply.begun, performance.now()];
    // Take the longer time: the event may have reached the server late, or the browser's clock may have been set back.
    const used = used_ms ?? Math.max(Date.now() - at, ago_ms);
    begun.set(reply.position, { at: now - used, stopped: used_ms === undefined ? undefined : now });
  }
  calibration = reply.calibration ?? calibration;
  if (reply.ending) end = reply;
  wake();
}
