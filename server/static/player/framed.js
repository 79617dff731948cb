/** Shows a researcher's own page in a sandboxed frame, exchanges messages with it, and handles its failures. */

import { config, say } from "./config.js";
import { button, el } from "./dom.js";
import { randomKey } from "./network/net.js";

/**
 * @typedef {object} PageSpec See server/storage/versions.py.
 * @property {string} address
 * @property {object} params
 * @property {number} most_events
 *
 * @typedef {ReturnType<typeof makeFramed>} Framed
 */

const [OURS, REVISIT] = ["@PERCEPTLAB/", "@REVISIT_COMMS/"];
const PATIENCE_MS = 20_000;
const MOST_ERRORS = 10;
/** These keep within server/runs/limits.py, so that no page can hold up the answers behind its events. */
const DATA_CHARS = 3000;
const DATA_DEPTH = 7;
const NAME_CHARS = 100;
const PROVENANCE_CHARS = 100_000;

/**
 * @param {unknown} value
 * @returns {string} ASCII-only JSON, whose length is the length that the server will store.
 */
export function stored(value) {
  // Replace lone surrogates, as left by cutting an emoji in two. JSON.stringify escapes nothing else as \ud….
  const whole = (JSON.stringify(value) ?? "null").replace(/\\\\|\\ud[89a-f]../g, (one) => (one[1] === "u" ? "?" : one));
  return whole.replace(/[\u007f-\uffff]/g, (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/**
 * @param {unknown} value
 * @param {number} levels
 * @returns {boolean}
 */
function tooDeep(value, levels) {
  if (typeof value !== "object" || value === null) return false;
  return !levels || Object.values(value).some((one) => tooDeep(one, levels - 1));
}

/** @param {unknown} text */
const cut = (text, most = NAME_CHARS) => JSON.parse(stored(String(text).slice(0, most)));

/**
 * @param {PageSpec} spec
 * @param {HTMLElement} box It holds the picture that gives the frame its size and place.
 * @param {import("./steps.js").Setting} setting
 * @param {number} position
 * @param {(event: Event) => void} skip
 */
export function makeFramed(spec, box, { log, signal }, position, skip) {
  /** @type {Map<string, unknown>} What the page has answered so far. */
  const answers = new Map();
  let onChange = () => {};
  /** @type {string | undefined} The latest provenance that the page sent, as JSON. */
  let provenance;
  /** Set when the trial is over. The page's messages are then ignored. */
  let over = false;
  /** @type {?HTMLIFrameElement} */
  let frame = null;
  let id = "";
  let events = 0;
  let errors = 0;
  let wasAway = false;
  let started = false;
  /** Whether the page has reported an error. Being slow is not one. */
  let broken = false;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  let onReady = () => {};

  const picture = /** @type {HTMLImageElement} */ (box.firstChild);
  const [width, height] = [picture.naturalWidth / 2, picture.naturalHeight / 2];
  box.classList.add("framed");
  box.dataset.waiting = say("loading");
  const ways = [button(say("page_again"), "again", load), button(say("page_skip"), "skip", skip)];
  /** The notice of a failure. The page stays on screen, since many pages still work after an error. */
  const trouble = el("div", { className: "trouble", role: "alert", hidden: true }, el("p", {}, say("page_failed")), ...ways);

  /** @returns {Promise<void>} Load the page, once its place is on screen. It settles when the page is ready. */
  function open() {
    addEventListener("message", hear, { signal });
    addEventListener("focus", lookAtFocus, { signal });
    const sizes = new ResizeObserver(([{ contentRect }]) => {
      box.style.setProperty("--scale", String(contentRect.width / width));
    });
    sizes.observe(box);
    signal.addEventListener("abort", () => sizes.disconnect());
    load();
    return new Promise((resolve) => (onReady = resolve));
  }

  /** @param {string} message For the researcher. The participant is told only that the page has failed. */
  function fail(message) {
    broken = true;
    warn(message);
  }

  /** @param {string} message */
  function warn(message) {
    if (over || signal.aborted) return;
    note(message, true);
    trouble.hidden = false;
  }

  function close() {
    over = trouble.hidden = true;
  }

  /** @param {() => void} listener Called whenever the page's answers change. */
  function onAnswers(listener) {
    onChange = listener;
  }

  function load() {
    if (frame) log("page_event", { name: "loaded again" });
    frame?.remove();
    [id, started, broken, trouble.hidden] = [randomKey(), false, false, true];
    answers.clear();
    provenance = undefined;
    onChange();
    // A referrer would be this page's address, which is the key to the run.
    frame = el("iframe", { title: say("page_name"), referrerPolicy: "no-referrer" });
    frame.sandbox.add("allow-scripts", "allow-forms");
    Object.assign(frame.style, { width: `${width}px`, height: `${height}px` });
    // Not "only light", which it would inherit. Chromium would then tell the page that light is preferred, and
    // where dark pages are forced, it lets a page opt out only if dark is preferred.
    frame.style.colorScheme = "light";
    const path = spec.address.split("/").map(encodeURIComponent).join("/");
    frame.src = `${config.root}/p/${path}?trialid=${position}&id=${id}`;
    let loads = 0;
    frame.onload = () => loads++ && fail("The page went to another address, or loaded itself again");
    box.append(frame);
    clearTimeout(timer);
    const late = () => started || warn(`The page was not ready after ${PATIENCE_MS / 1000} s`);
    timer = setTimeout(late, PATIENCE_MS);
  }

  /** @param {MessageEvent} event */
  function hear({ source, data }) {
    // Every sandboxed frame has the origin "null", so only the window tells whose message this is.
    if (over || !source || source !== frame?.contentWindow || typeof data?.type !== "string") return;
    if (data.type.startsWith(REVISIT) && data.iframeId !== id) return;
    try {
      act(data.type, data.message);
    } catch (error) {
      fail(`The page sent a message that cannot be stored: ${error}`);
    }
  }

  /**
   * @param {string} type
   * @param {any} message
   */
  function act(type, message) {
    switch (type) {
      case `${OURS}LOADED`:
        return tell(`${OURS}PARAMS`);
      case `${REVISIT}WINDOW_READY`:
        return tell(`${REVISIT}STUDY_DATA`);
      case `${OURS}READY`:
        started = true;
        trouble.hidden = !broken;
        delete box.dataset.waiting;
        return onReady();
      case `${REVISIT}READY`:
        return record("page_event", message, "ready");
      case `${OURS}ANSWERS`:
      case `${REVISIT}ANSWERS`:
        return take(JSON.parse(stored(message)));
      case `${OURS}EVENT`:
        return record("page_event", message.data, message.name);
      case `${REVISIT}EVENT`:
        if (message?.eventName === undefined) return record("page_event", message, "event");
        return record("page_event", message.objectId, message.eventName);
      case `${REVISIT}PROVENANCE`: {
        const text = stored(message);
        if (text.length <= PROVENANCE_CHARS) provenance = text;
        else note(`Provenance of over ${PROVENANCE_CHARS} characters was left out`, false);
        return record("page_provenance", message);
      }
      case `${OURS}ERROR`:
        return fail(message);
      case `${OURS}BLOCKED`:
        return note(`The page was kept from loading ${message}`, false);
      case `${OURS}FOCUS`:
        return lookAtFocus();
    }
  }

  /** @param {string} type */
  function tell(type) {
    frame?.contentWindow?.postMessage({ error: false, type, iframeId: id, message: spec.params }, "*");
  }

  /** @param {any} values */
  function take(values) {
    if (values?.constructor !== Object) throw new TypeError("answers must be an object, such as {choice: 3}");
    const changed = Object.entries(values).filter(([name, one]) => stored(one) !== stored(answers.get(name)));
    if (!changed.length) return;
    for (const [name, one] of changed) answers.set(name, one);
    record("page_answer", Object.fromEntries(changed));
    onChange();
  }

  /**
   * @param {string} kind
   * @param {unknown} value
   * @param {unknown} [name]
   */
  function record(kind, value, name) {
    const most = spec.most_events;
    if (++events === most + 1) note(`The page's events after the first ${most} were left out`, false);
    if (events > most) return;
    const text = stored(value);
    const data = text.length > DATA_CHARS ? null : JSON.parse(text);
    const fits = text.length <= DATA_CHARS && !tooDeep(data, DATA_DEPTH);
    log(kind, { name: name === undefined ? name : cut(name), ...(fits ? { data } : { left_out: text.length }) });
  }

  /**
   * @param {string} message
   * @param {boolean} told Whether the participant is told of it.
   */
  function note(message, told) {
    const first = told && trouble.hidden;
    if (errors++ < MOST_ERRORS || first) log("page_error", { message: cut(message, 500), told });
  }

  /** While the frame has the focus, this window does not hear of the participant leaving or returning. */
  function lookAtFocus() {
    const at = performance.now();
    setTimeout(() => {
      const away = !document.hasFocus();
      if (away === wasAway || (away && document.activeElement !== frame)) return;
      wasAway = away;
      log(away ? "blur" : "focus", {}, at);
    }, 100);
  }

  return { answers, onAnswers, trouble, open, fail, close, provenance: () => provenance };
}
