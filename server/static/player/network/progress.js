/** The state of a run in this page: its position, which may be ahead of the server's, and the steps received. */

import { PartClock } from "../timing/clock.js";
import { backOff, offline } from "./net.js";
import { Outbox } from "./outbox.js";

/** Events that are not urgent wait this long, so that most are sent together with an answer. */
const GATHER_MS = 3000;
/** After `focus` and `visible` the page needs to hear whether another tab has moved on. */
const URGENT = new Set(["answer", "timeout", "resume", "focus", "visible"]);
/** How often a waiting page checks whether its requests are failing. */
const LOOK_MS = 100;

/** @typedef {{position: number, steps: import("../steps.js").Step[]}} Start The first steps of a new run. */

export class Progress {
  /** The step to answer next; 0 until the server has said. */
  position = 0;
  /** @type {Map<number, import("../steps.js").Step>} */
  steps = new Map();
  /** @type {Map<number, import("../steps.js").Feedback>} */
  feedback = new Map();
  /** @type {?import("../calibration.js").Calibration} */
  calibration = null;
  clock = new PartClock((kind, at) => this.log(kind, this.position, {}, at));
  /** @type {Map<number, import("../timing/deadline.js").Begun>} For steps with a time limit that were shown before. */
  begun = new Map();
  /** @type {?{ending: string, exit: import("../config.js").Exit}} */
  end = null;
  /** Aborted when the server moves the run away from the step on screen. */
  turn = new AbortController();
  outbox = new Outbox();

  #closed = false;
  #urgent = false;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  /** @type {(() => void)[]} */
  #waiting = [];

  /**
   * @param {string} kind
   * @param {?number} position
   * @param {object} [payload]
   * @param {number} [at] When it happened, by `performance.now()`.
   */
  log(kind, position, payload = {}, at = performance.now()) {
    if (this.#closed) return;
    this.outbox.add(kind, position, payload, at);
    // The server must know that a time limit has started, or a reload would start it again.
    if (URGENT.has(kind) || (kind === "show" && this.steps.get(position ?? 0)?.time_limit_ms)) this.#hurry();
    else this.#timer ??= setTimeout(() => this.#hurry(), GATHER_MS);
  }

  /**
   * Answer the current step, and go on without waiting for the server.
   * @param {import("../steps.js").Given} given
   */
  answer({ payload, time }) {
    this.steps.delete(this.position);
    this.log("answer", this.position++, payload, time);
  }

  /**
   * @param {() => unknown} condition Tested now, and after each reply.
   * @returns {Promise<void>}
   */
  async until(condition) {
    while (!condition()) await new Promise((resolve) => this.#waiting.push(() => resolve(null)));
  }

  /**
   * Wait for the network, with the clock of a timed part stopped. The time limits of a trial that was shown before
   * stop only if the connection fails, since a reload would otherwise gain time.
   * @template T
   * @param {Promise<T>} waiting
   * @returns {Promise<T>}
   */
  async waitFor(waiting) {
    const [since, { position }] = [performance.now(), this];
    const stopped = this.clock.stop(since);
    const looking = setInterval(() => {
      if (!offline()) return;
      clearInterval(looking);
      const begun = this.begun.get(this.position);
      if (begun) begun.stopped ??= since;
      if (begun || this.clock.isSet || !this.position) this.log("wait", this.position || null, { offline: true }, since);
    }, LOOK_MS);
    try {
      return await waiting;
    } finally {
      clearInterval(looking);
      // Another step starts the clock when it shows.
      if (stopped && position === this.position) this.clock.start();
    }
  }

  /** If a time limit is running, log that the page is closing, and whether it is offline and so cannot reload at once. */
  leave() {
    if (!this.clock.isSet && !this.steps.get(this.position)?.time_limit_ms) return;
    this.log("leave", this.position, { offline: offline() });
  }

  /** Take no more events, and wait until every one is stored. */
  async close() {
    this.#closed = true;
    if (this.outbox.events.length) this.#hurry();
    await this.until(() => !this.outbox.events.length);
  }

  /**
   * Keep the server up to date, one request at a time.
   * @param {Start | void} start Without it, the server is asked at once where the run stands.
   * @returns {Promise<never>} Rejects if the server refuses the run itself.
   */
  async exchange(start) {
    if (start) this.#hear(start, performance.now());
    else this.#hurry();
    for (const leftover of Outbox.leftovers()) {
      // This page's own `load` event is in storage too, and is sent below.
      if (leftover.page !== this.outbox.page) await leftover.drain();
    }
    for (let fruitless = 0; ; ) {
      await this.until(() => this.#urgent);
      clearTimeout(this.#timer);
      [this.#urgent, this.#timer] = [false, undefined];
      const oldest = this.outbox.events[0];
      // While this page shows a clock, it decides when the time is up, and `more` tells the server not to. After a
      // stalled request, the server would otherwise skip the trials that were answered meanwhile.
      let asked = 0;
      const reply = await this.outbox.send(() => {
        asked = performance.now();
        return { have: this.#have(), ...(this.clock.isSet && { more: true }) };
      });
      this.#hear(reply, asked);
      const left = this.outbox.events.length;
      const stuck = !this.end && !this.steps.has(this.position);
      if (stuck || this.outbox.moving || (left && (this.#closed || !this.#timer))) this.#urgent = true;
      fruitless = this.#urgent && this.outbox.events[0] === oldest ? fruitless + 1 : 0;
      if (fruitless) await backOff(fruitless);
    }
  }

  #hurry() {
    this.#urgent = true;
    this.#wake();
  }

  #wake() {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  /** @returns {number} The position up to which this page has every step. */
  #have() {
    let last = Math.max(this.position - 1, 0);
    while (this.steps.has(last + 1)) last += 1;
    return last;
  }

  /**
   * @param {any} reply
   * @param {number} asked When its request left.
   */
  #hear(reply, asked) {
    const behind = reply.position < this.position && !this.outbox.moving;
    if (behind) this.steps.clear();
    if (behind || reply.position > this.position) {
      this.position = reply.position;
      this.turn.abort();
      this.turn = new AbortController();
    }
    for (const step of reply.steps ?? []) this.steps.set(step.position, step);
    for (const position of this.steps.keys()) if (position < this.position) this.steps.delete(position);
    for (const [position, said] of Object.entries(reply.feedback ?? {})) this.feedback.set(Number(position), said);
    // The server's clock is out of date while it has not heard all that happened here.
    const unheard = this.outbox.moving || (this.clock.isSet && this.outbox.holds("wait", "resume"));
    if (!unheard) this.clock.correct(reply, asked);
    if (reply.begun) {
      const [{ at, ago_ms, used_ms }, now] = [reply.begun, performance.now()];
      // Take the longer time: the event may have reached the server late, or the browser's clock may have been set back.
      const used = used_ms ?? Math.max(Date.now() - at, ago_ms);
      this.begun.set(reply.position, { at: now - used, stopped: used_ms === undefined ? undefined : now });
    }
    this.calibration = reply.calibration ?? this.calibration;
    if (reply.ending) this.end = reply;
    this.#wake();
  }
}
