/** The queue of one page load's events. Each is numbered, stored in the browser, and resent until it is acknowledged. */

import { round } from "../arithmetic.js";
import { config } from "../config.js";
import { calendarTime } from "../timing/time.js";
import { Refused, post, postOnce, randomKey } from "./net.js";
import { SHELF, forgetEvents, keysFrom, recall, remember } from "./storage.js";

/** @typedef {{seq: number, kind: string, position: ?number, time: number, payload: object}} Logged */

const BATCH_EVENTS = 200;
/** A request that outlives its page may have 64 kB, and a character takes up to three bytes. */
const BATCH_CHARS = 20_000;

/** @type {Set<string>} The tokens of runs that the server says are withdrawn. */
const gone = new Set();

export class Outbox {
  /**
   * @param {string} [page]
   * @param {Logged[]} [events]
   * @param {string} [token] Of the run, if not this page's.
   */
  constructor(page = randomKey(), events = [], token = config.token) {
    this.token = token;
    this.path = `/api/runs/${token}`;
    this.shelf = `${SHELF}${token}:`;
    this.page = page;
    this.events = events;
    this.seq = events.at(-1)?.seq ?? 0;
  }

  /**
   * @param {string} [token] Empty for every run.
   * @returns {Outbox[]} What earlier loads of a run left unsent, oldest first.
   */
  static leftovers(token = config.token) {
    return keysFrom(SHELF + token)
      .map((key) => new Outbox(key.split(":")[2], recall(key) ?? [], key.split(":")[1]))
      .filter((outbox) => outbox.events.length)
      .sort((a, b) => a.events[0].time - b.events[0].time);
  }

  /** Whether an answer or a timeout is still unacknowledged. */
  get moving() {
    return this.holds("answer", "timeout");
  }

  /** @param {...string} kinds */
  holds(...kinds) {
    return this.events.some((event) => kinds.includes(event.kind));
  }

  /**
   * @param {string} kind
   * @param {?number} position
   * @param {object} payload
   * @param {number} at When it happened, by `performance.now()`.
   */
  add(kind, position, payload, at) {
    const time = round(calendarTime(at), 1);
    this.events.push({ seq: ++this.seq, kind, position, time, payload });
    this.#shelve();
  }

  /**
   * Send the oldest events, and drop those that the server has stored.
   * @param {() => {have?: number, more?: boolean}} extra
   * @returns {Promise<any>} The server's reply.
   */
  async send(extra) {
    for (;;) {
      try {
        const reply = await post(this.path, () => ({ ...this.#batch(), ...extra() }));
        this.events = this.events.filter((event) => !(event.seq <= reply.acked));
        this.#shelve();
        return reply;
      } catch (error) {
        // An unknown run's events are kept: the server may only have been started with the wrong data directory.
        if (error instanceof Refused && error.code === "withdrawn") {
          gone.add(this.token);
          forgetEvents(this.token);
        }
        if (!(error instanceof Refused && this.#recover(error))) throw error;
        this.#shelve();
      }
    }
  }

  /** @param {{have?: number}} [extra] Sends batches until no event is left. */
  async drain(extra) {
    // With `more`, the server waits for the answers that were given in time before it ends a timed part.
    while (this.events.length) await this.send(() => ({ more: true, ...extra }));
  }

  /** Send once more as the page closes. The events stay in storage, because the reply will not arrive. */
  sendAndLeave() {
    const body = { ...this.#batch(), more: true };
    if (body.events.length) postOnce(this.path, body, { keepalive: true }).catch(() => {});
  }

  #batch() {
    let [count, chars] = [0, 0];
    while (count < Math.min(this.events.length, BATCH_EVENTS)) {
      chars += JSON.stringify(this.events[count]).length;
      if (count && chars > BATCH_CHARS) break;
      count += 1;
    }
    const sent = calendarTime(performance.now());
    return { page: this.page, events: this.events.slice(0, count), more: count < this.events.length, sent };
  }

  /**
   * Get past a refusal, so that one event cannot hold up those behind it.
   * @param {Refused} refusal
   * @returns {boolean} Whether it is worth sending again.
   */
  #recover(refusal) {
    if (refusal.code === "gap" && this.events[0]?.seq > 1) {
      // The server lacks events that it once acknowledged: it was restored from a backup. Start a new count.
      remember(this.shelf + this.page, null);
      this.page = randomKey();
      this.events = this.events.map((event, index) => ({ ...event, seq: index + 1 }));
      this.seq = this.events.length;
      return true;
    }
    const event = this.events.find(({ seq }) => seq === refusal.seq);
    if (!event || event.kind === "refused") return false;
    // A refused answer leaves its trial open, and the run goes back to it.
    Object.assign(event, { kind: "refused", payload: { kind: event.kind, error: refusal.code } });
    return true;
  }

  #shelve() {
    remember(this.shelf + this.page, this.events.length && !gone.has(this.token) ? this.events : null);
  }
}
