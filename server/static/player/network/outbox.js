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

/** @typedef {ReturnType<typeof makeOutbox>} Outbox */

/**
 * @param {string} [page]
 * @param {Logged[]} [events]
 * @param {string} [token] Of the run, if not this page's.
 */
export function makeOutbox(page = randomKey(), events = [], token = config.token) {
  const path = `/api/runs/${token}`;
  const shelf = `${SHELF}${token}:`;
  let seq = events.at(-1)?.seq ?? 0;

  /** Whether an answer or a timeout is still unacknowledged. */
  function moving() {
    return holds("answer", "timeout");
  }

  /** The first event that is still unacknowledged, if there is one. */
  function oldest() {
    return events[0];
  }

  /** @param {...string} kinds */
  function holds(...kinds) {
    return events.some((event) => kinds.includes(event.kind));
  }

  /**
   * @param {string} kind
   * @param {?number} position
   * @param {object} payload
   * @param {number} at When it happened, by `performance.now()`.
   */
  function add(kind, position, payload, at) {
    const time = round(calendarTime(at), 1);
    events.push({ seq: ++seq, kind, position, time, payload });
    shelve();
  }

  /**
   * Send the oldest events, and drop those that the server has stored.
   * @param {() => {have?: number, more?: boolean}} extra
   * @returns {Promise<any>} The server's reply.
   */
  async function send(extra) {
    for (;;) {
      try {
        const reply = await post(path, () => ({ ...batch(), ...extra() }));
        events = events.filter((event) => !(event.seq <= reply.acked));
        shelve();
        return reply;
      } catch (error) {
        // An unknown run's events are kept: the server may only have been started with the wrong data directory.
        if (error instanceof Refused && error.code === "withdrawn") {
          gone.add(token);
          forgetEvents(token);
        }
        if (!(error instanceof Refused && recover(error))) throw error;
        shelve();
      }
    }
  }

  /** @param {{have?: number}} [extra] Sends batches until no event is left. */
  async function drain(extra) {
    // With `more`, the server waits for the answers that were given in time before it ends a timed part.
    while (events.length) await send(() => ({ more: true, ...extra }));
  }

  /** Send once more as the page closes. The events stay in storage, because the reply will not arrive. */
  function sendAndLeave() {
    const body = { ...batch(), more: true };
    if (body.events.length) postOnce(path, body, { keepalive: true }).catch(() => {});
  }

  function batch() {
    let [count, chars] = [0, 0];
    while (count < Math.min(events.length, BATCH_EVENTS)) {
      chars += JSON.stringify(events[count]).length;
      if (count && chars > BATCH_CHARS) break;
      count += 1;
    }
    const sent = calendarTime(performance.now());
    return { page, events: events.slice(0, count), more: count < events.length, sent };
  }

  /**
   * Get past a refusal, so that one event cannot hold up those behind it.
   * @param {Refused} refusal
   * @returns {boolean} Whether it is worth sending again.
   */
  function recover(refusal) {
    if (refusal.code === "gap" && events[0]?.seq > 1) {
      // The server lacks events that it once acknowledged: it was restored from a backup. Start a new count.
      remember(shelf + page, null);
      page = randomKey();
      events = events.map((event, index) => ({ ...event, seq: index + 1 }));
      seq = events.length;
      return true;
    }
    const event = events.find((one) => one.seq === refusal.seq);
    if (!event || event.kind === "refused") return false;
    // A refused answer leaves its trial open, and the run goes back to it.
    Object.assign(event, { kind: "refused", payload: { kind: event.kind, error: refusal.code } });
    return true;
  }

  function shelve() {
    remember(shelf + page, events.length && !gone.has(token) ? events : null);
  }

  return { page, oldest, moving, holds, add, send, drain, sendAndLeave };
}

/**
 * @param {string} [token] Empty for every run.
 * @returns {Outbox[]} What earlier loads of a run left unsent, oldest first.
 */
export function leftovers(token = config.token) {
  return keysFrom(SHELF + token)
    .map((key) => makeOutbox(key.split(":")[2], recall(key) ?? [], key.split(":")[1]))
    .filter((outbox) => outbox.oldest())
    .sort((a, b) => a.oldest().time - b.oldest().time);
}
