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

/**
 * Each trial has an instance of its own.
 * @param {number} begun
 */
export function makeTyping(begun) {
  const counts = { key_presses: 0, chars_keyed: 0, chars_unkeyed: 0, chars_too_fast: 0 };
  /** @type {number[]} */
  const gaps = [];
  /** @type {number[]} */
  const holds = [];
  /** @type {Map<string, number>} When each key that is now down went down. */
  const down = new Map();
  /** @type {?number} */
  let lastPress = null;
  /** @type {?{time: number, repeat: boolean, composed: boolean}} The key whose text may be about to arrive. */
  let pending = null;
  /** @type {{time: number, fast: boolean}[]} The latest typed characters. */
  let recent = [];
  /** @type {Map<TextField, {since: number, length: number, spoken: number, fast: number}>} */
  const fields = new Map();

  /** @param {KeyboardEvent} event */
  function keydown({ code, keyCode, isComposing, repeat, timeStamp: time }) {
    const composed = isComposing || keyCode === 229;
    // Dictation programs and autofill send keys that are on no keyboard.
    pending = code || composed ? { time, repeat, composed } : null;
    if (repeat || !pending) return;
    counts.key_presses += 1;
    if (lastPress !== null) gaps.push(Math.max(time - lastPress, 0));
    down.set(code, (lastPress = time));
  }

  /** @param {KeyboardEvent} event */
  function keyup({ code, timeStamp }) {
    const since = down.get(code);
    if (since !== undefined) holds.push(Math.max(timeStamp - since, 0));
    down.delete(code);
    pending = null;
  }

  /**
   * Note that a field has the focus. Only the first time starts its clock, since dictation may move the focus.
   * @param {TextField} field
   * @param {number} time
   */
  function enter(field, time) {
    const state = fields.get(field) ?? { since: time, length: restored.get(field) ?? 0, spoken: 0, fast: 0 };
    fields.set(field, state);
    return state;
  }

  /**
   * @param {TextField} field
   * @param {{timeStamp: number, inputType?: string, isComposing?: boolean}} event
   * @param {boolean} helped Whether autofill or an on-screen keyboard may have supplied whole phrases.
   */
  function changed(field, { timeStamp, inputType = "", isComposing = false }, helped) {
    const [state, key] = [enter(field, begun), pending];
    const added = field.value.length - state.length;
    [state.length, pending] = [field.value.length, null];
    if (added <= 0) return;
    const composed = isComposing || key?.composed || inputType.includes("Composition");
    const readyMade = READY_MADE.test(inputType);
    // One key gives two units of text at most, as an emoji does.
    if (key && !readyMade && (composed || added <= 2)) {
      counts.chars_keyed += added;
      if (!composed && !key.repeat) typed(key.time);
      return;
    }
    counts.chars_unkeyed += added;
    if (readyMade || composed || helped) return;
    // Dictation arrives in lumps too, but only after the time that it took to say.
    state.spoken += added;
    if (state.spoken < LEAST_CHARS || timeStamp - state.since >= state.spoken * SPOKEN_MS) return;
    counts.chars_too_fast += state.spoken - state.fast;
    state.fast = state.spoken;
  }

  function summary() {
    return { ...counts, key_gap_ms: median(gaps), key_hold_ms: median(holds) };
  }

  /** @param {number} time The key's own stamp, which a busy page does not bunch with its neighbours'. */
  function typed(time) {
    recent = [...recent.slice(1 - LEAST_CHARS), { time, fast: false }];
    if (recent.length < LEAST_CHARS || time - recent[0].time >= (LEAST_CHARS - 1) * KEY_MS) return;
    for (const char of recent) {
      if (!char.fast) counts.chars_too_fast += 1;
      char.fast = true;
    }
  }

  return { keydown, keyup, enter, changed, summary };
}
