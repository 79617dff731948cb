/** What a participant has entered and not yet submitted, kept in their tab so that a reload does not wipe it. */

import { config } from "./config.js";
import { recall, remember } from "./network/storage.js";

/** A tab shows one step at a time, so it keeps one draft. */
const KEY = "draft";
/** The draft is saved after each of these events, since every change of an entry ends in one of them. */
const CHANGES = ["input", "click", "keyup", "pointerup", "pagehide"];

/**
 * @typedef {<T>(name: string, read: () => T) => T | undefined} Keep
 *   Saves the result of `read` after each change from now on. Returns what an earlier page load saved under `name`.
 * @typedef {{spent: number, choice: ?number}} Times Milliseconds on the step until its last entry, and until its choice.
 */

export function forgetDraft() {
  remember(KEY, null, "sessionStorage");
}

/**
 * @param {number} position
 * @param {AbortSignal} signal Aborted when the step is over.
 */
export function makeDraft(position, signal) {
  /** @type {Map<string, () => unknown>} */
  const readers = new Map();
  let dropped = false;

  /** Before consent there is no run, and nothing is kept. */
  const step = config.token && !signal.aborted ? `${config.token}:${position}` : null;
  const found = step && recall(KEY, "sessionStorage");
  /** Whether the step begins with entries from an earlier load of the page. */
  const restored = Boolean(found) && found.step === step;
  if (found && !restored) forgetDraft();
  /** @type {Record<string, any>} */
  const kept = restored ? found.entries : {};
  /** @type {Times} The time spent in earlier loads of the page. */
  const times = (restored && found.times) || { spent: 0, choice: null };

  /** @type {Keep} */
  const keep = (name, read) => {
    readers.set(name, read);
    return kept[name];
  };

  /**
   * Store each change from now on.
   * @param {() => Times} [timesNow]
   */
  function watch(timesNow) {
    if (!step || !readers.size) return;
    const read = () => Object.fromEntries(Array.from(readers, ([name, reader]) => [name, reader()]));
    let last = JSON.stringify(read());
    const store = () => {
      if (dropped) return;
      const entries = read();
      const now = JSON.stringify(entries);
      if (now !== last) remember(KEY, { step, entries, times: timesNow?.() }, "sessionStorage");
      last = now;
    };
    for (const type of CHANGES) addEventListener(type, store, { signal });
  }

  /** Discard the draft, because the step is answered. */
  function drop() {
    dropped = true;
    if (step && readers.size) forgetDraft();
  }

  return { restored, times, keep, watch, drop };
}
