/** Summarises key timing and how text was entered on a trial. The summary never says which keys were pressed. */

/** Speed is judged only over this many characters, since a few keys or an autocompleted word can arrive at once. */
const LEAST_CHARS = 20;
/** 50 characters a second: twice the fastest typists' sprints, and faster than a held key repeats. */
const KEY_MS = 20;
/** 25 characters a second, or 300 words a minute: twice the pace of ordinary speech. */
const SPOKEN_MS = 40;
/** Text that the person did not have to type or say now: pasted, dropped, restored or suggested. */
const READY_MADE = /^(insertFrom(Paste|Drop|Yank)|insertReplacement|history)/;

/** @typedef {HTMLInputElement | HTMLTextAreaElement} TextField */

/** @type {WeakMap<TextField, number>} How much of a field's text the player itself put there. */
const restored = new WeakMap();

/**
 * Put back text that was entered before a reload, so that it does not count as arriving all at once.
 * @param {TextField} field
 * @param {string} text
 */
export function restoreText(field, text) {
  field.value = text;
  restored.set(field, text.length);
}

/** @param {number[]} values */
function median(values) {
  const sorted = [...values].sort((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return sorted.length ? Math.round((sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2) : undefined;
}

/** Each trial has an instance of its own. */
export class Typing {
  #counts = { key_presses: 0, chars_keyed: 0, chars_unkeyed: 0, chars_too_fast: 0 };
  /** @type {number[]} */
  #gaps = [];
  /** @type {number[]} */
  #holds = [];
  /** @type {Map<string, number>} When each key that is now down went down. */
  #down = new Map();
  /** @type {?number} */
  #lastPress = null;
  /** @type {?{time: number, repeat: boolean, composed: boolean}} The key whose text may be about to arrive. */
  #key = null;
  /** @type {{time: number, fast: boolean}[]} The latest typed characters. */
  #recent = [];
  /** @type {Map<TextField, {since: number, length: number, spoken: number, fast: number}>} */
  #fields = new Map();

  /** @param {number} begun */
  constructor(begun) {
    this.begun = begun;
  }

  /** @param {KeyboardEvent} event */
  keydown({ code, keyCode, isComposing, repeat, timeStamp: time }) {
    const composed = isComposing || keyCode === 229;
    // Dictation programs and autofill send keys that are on no keyboard.
    this.#key = code || composed ? { time, repeat, composed } : null;
    if (repeat || !this.#key) return;
    this.#counts.key_presses += 1;
    if (this.#lastPress !== null) this.#gaps.push(Math.max(time - this.#lastPress, 0));
    this.#down.set(code, (this.#lastPress = time));
  }

  /** @param {KeyboardEvent} event */
  keyup({ code, timeStamp }) {
    const since = this.#down.get(code);
    if (since !== undefined) this.#holds.push(Math.max(timeStamp - since, 0));
    this.#down.delete(code);
    this.#key = null;
  }

  /**
   * Note that a field has the focus. Only the first time starts its clock, since dictation may move the focus.
   * @param {TextField} field
   * @param {number} time
   */
  enter(field, time) {
    const state = this.#fields.get(field) ?? { since: time, length: restored.get(field) ?? 0, spoken: 0, fast: 0 };
    this.#fields.set(field, state);
    return state;
  }

  /**
   * @param {TextField} field
   * @param {{timeStamp: number, inputType?: string, isComposing?: boolean}} event
   * @param {boolean} helped Whether autofill or an on-screen keyboard may have supplied whole phrases.
   */
  changed(field, { timeStamp, inputType = "", isComposing = false }, helped) {
    const [state, key] = [this.enter(field, this.begun), this.#key];
    const added = field.value.length - state.length;
    [state.length, this.#key] = [field.value.length, null];
    if (added <= 0) return;
    const composed = isComposing || key?.composed || inputType.includes("Composition");
    const readyMade = READY_MADE.test(inputType);
    // One key gives two units of text at most, as an emoji does.
    if (key && !readyMade && (composed || added <= 2)) {
      this.#counts.chars_keyed += added;
      if (!composed && !key.repeat) this.#typed(key.time);
      return;
    }
    this.#counts.chars_unkeyed += added;
    if (readyMade || composed || helped) return;
    // Dictation arrives in lumps too, but only after the time that it took to say.
    state.spoken += added;
    if (state.spoken < LEAST_CHARS || timeStamp - state.since >= state.spoken * SPOKEN_MS) return;
    this.#counts.chars_too_fast += state.spoken - state.fast;
    state.fast = state.spoken;
  }

  summary() {
    return { ...this.#counts, key_gap_ms: median(this.#gaps), key_hold_ms: median(this.#holds) };
  }

  /** @param {number} time The key's own stamp, which a busy page does not bunch with its neighbours'. */
  #typed(time) {
    this.#recent = [...this.#recent.slice(1 - LEAST_CHARS), { time, fast: false }];
    if (this.#recent.length < LEAST_CHARS || time - this.#recent[0].time >= (LEAST_CHARS - 1) * KEY_MS) return;
    for (const char of this.#recent) {
      if (!char.fast) this.#counts.chars_too_fast += 1;
      char.fast = true;
    }
  }
}
