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

export class Draft {
  /** @type {Map<string, () => unknown>} */
  #readers = new Map();
  /** @type {Record<string, any>} */
  #kept;
  #dropped = false;

  /**
   * @param {number} position
   * @param {AbortSignal} signal Aborted when the step is over.
   */
  constructor(position, signal) {
    this.signal = signal;
    /** Before consent there is no run, and nothing is kept. */
    this.step = config.token && !signal.aborted ? `${config.token}:${position}` : null;
    const found = this.step && recall(KEY, "sessionStorage");
    /** Whether the step begins with entries from an earlier load of the page. */
    this.restored = Boolean(found) && found.step === this.step;
    if (found && !this.restored) forgetDraft();
    this.#kept = this.restored ? found.entries : {};
    /** @type {Times} The time spent in earlier loads of the page. */
    this.times = (this.restored && found.times) || { spent: 0, choice: null };
  }

  /** @type {Keep} */
  keep = (name, read) => {
    this.#readers.set(name, read);
    return this.#kept[name];
  };

  /**
   * Store each change from now on.
   * @param {() => Times} [times]
   */
  watch(times) {
    if (!this.step || !this.#readers.size) return;
    const read = () => Object.fromEntries(Array.from(this.#readers, ([name, reader]) => [name, reader()]));
    let last = JSON.stringify(read());
    const store = () => {
      if (this.#dropped) return;
      const entries = read();
      const now = JSON.stringify(entries);
      if (now !== last) remember(KEY, { step: this.step, entries, times: times?.() }, "sessionStorage");
      last = now;
    };
    for (const type of CHANGES) addEventListener(type, store, { signal: this.signal });
  }

  /** Discard the draft, because the step is answered. */
  drop() {
    this.#dropped = true;
    if (this.step && this.#readers.size) forgetDraft();
  }
}
