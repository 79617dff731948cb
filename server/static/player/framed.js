/** Shows a researcher's own page in a sandboxed frame, exchanges messages with it, and handles its failures. */

import { config, say } from "./config.js";
import { button, el } from "./dom.js";
import { randomKey } from "./network/net.js";

/**
 * @typedef {object} PageSpec See server/storage/versions.py.
 * @property {string} address
 * @property {object} params
 * @property {number} most_events
 */

const [OURS, REVISIT] = ["@PERCEPTLAB/", "@REVISIT_COMMS/"];
const PATIENCE_MS = 20_000;
const MOST_ERRORS = 10;
/** These keep within server/runs/limits.py, so that no page can hold up the answers behind its events. */
const [DATA_CHARS, DATA_DEPTH, NAME_CHARS, PROVENANCE_CHARS] = [3000, 7, 100, 100_000];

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

export class Framed {
  /** @type {Map<string, unknown>} What the page has answered so far. */
  answers = new Map();
  onAnswers = () => {};
  /** @type {string | undefined} The latest provenance that the page sent, as JSON. */
  provenance;
  /** Set when the trial is over. The page's messages are then ignored. */
  closed = false;
  /** @type {?HTMLIFrameElement} */
  #frame = null;
  #id = "";
  #events = 0;
  #errors = 0;
  #away = false;
  #started = false;
  /** Whether the page has reported an error. Being slow is not one. */
  #broken = false;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #ready = () => {};

  /**
   * @param {PageSpec} spec
   * @param {import("./figure.js").Figure} figure Its first picture gives the frame its size and place.
   * @param {import("./steps.js").Setting} setting
   * @param {{position: number, skip: (event: Event) => void}} trial
   */
  constructor(spec, figure, { log, signal }, { position, skip }) {
    this.spec = spec;
    this.log = log;
    this.signal = signal;
    this.position = position;
    this.box = figure.boxes[0];
    this.size = [figure.images[0].naturalWidth / 2, figure.images[0].naturalHeight / 2];
    this.box.classList.add("framed");
    this.box.dataset.waiting = say("loading");
    const ways = [button(say("page_again"), "again", () => this.#load()), button(say("page_skip"), "skip", skip)];
    /** The notice of a failure. The page stays on screen, since many pages still work after an error. */
    this.trouble = el("div", { className: "trouble", role: "alert", hidden: true }, el("p", {}, say("page_failed")), ...ways);
  }

  /** @returns {Promise<void>} Load the page, once its place is on screen. It settles when the page is ready. */
  open() {
    const { signal } = this;
    addEventListener("message", (event) => this.#hear(event), { signal });
    addEventListener("focus", () => this.#lookAtFocus(), { signal });
    const sizes = new ResizeObserver(([{ contentRect }]) => {
      this.box.style.setProperty("--scale", String(contentRect.width / this.size[0]));
    });
    sizes.observe(this.box);
    signal.addEventListener("abort", () => sizes.disconnect());
    this.#load();
    return new Promise((resolve) => (this.#ready = resolve));
  }

  /** @param {string} message For the researcher. The participant is told only that the page has failed. */
  fail(message) {
    this.#broken = true;
    this.#alert(message);
  }

  /** @param {string} message */
  #alert(message) {
    if (this.closed || this.signal.aborted) return;
    this.#note(message, true);
    this.trouble.hidden = false;
  }

  close() {
    this.closed = this.trouble.hidden = true;
  }

  #load() {
    if (this.#frame) this.log("page_event", { name: "loaded again" });
    this.#frame?.remove();
    [this.#id, this.#started, this.#broken, this.trouble.hidden] = [randomKey(), false, false, true];
    this.answers.clear();
    this.provenance = undefined;
    this.onAnswers();
    // A referrer would be this page's address, which is the key to the run.
    const frame = el("iframe", { title: say("page_name"), referrerPolicy: "no-referrer" });
    frame.sandbox.add("allow-scripts", "allow-forms");
    Object.assign(frame.style, { width: `${this.size[0]}px`, height: `${this.size[1]}px` });
    // Not "only light", which it would inherit. Chromium would then tell the page that light is preferred, and
    // where dark pages are forced, it lets a page opt out only if dark is preferred.
    frame.style.colorScheme = "light";
    const path = this.spec.address.split("/").map(encodeURIComponent).join("/");
    frame.src = `${config.root}/p/${path}?trialid=${this.position}&id=${this.#id}`;
    let loads = 0;
    frame.onload = () => loads++ && this.fail("The page went to another address, or loaded itself again");
    this.box.append((this.#frame = frame));
    clearTimeout(this.#timer);
    const late = () => this.#started || this.#alert(`The page was not ready after ${PATIENCE_MS / 1000} s`);
    this.#timer = setTimeout(late, PATIENCE_MS);
  }

  /** @param {MessageEvent} event */
  #hear({ source, data }) {
    // Every sandboxed frame has the origin "null", so only the window tells whose message this is.
    if (this.closed || !source || source !== this.#frame?.contentWindow || typeof data?.type !== "string") return;
    if (data.type.startsWith(REVISIT) && data.iframeId !== this.#id) return;
    try {
      this.#act(data.type, data.message);
    } catch (error) {
      this.fail(`The page sent a message that cannot be stored: ${error}`);
    }
  }

  /**
   * @param {string} type
   * @param {any} message
   */
  #act(type, message) {
    switch (type) {
      case `${OURS}LOADED`:
        return this.#tell(`${OURS}PARAMS`);
      case `${REVISIT}WINDOW_READY`:
        return this.#tell(`${REVISIT}STUDY_DATA`);
      case `${OURS}READY`:
        this.#started = true;
        this.trouble.hidden = !this.#broken;
        delete this.box.dataset.waiting;
        return this.#ready();
      case `${REVISIT}READY`:
        return this.#record("page_event", message, "ready");
      case `${OURS}ANSWERS`:
      case `${REVISIT}ANSWERS`:
        return this.#take(JSON.parse(stored(message)));
      case `${OURS}EVENT`:
        return this.#record("page_event", message.data, message.name);
      case `${REVISIT}EVENT`:
        if (message?.eventName === undefined) return this.#record("page_event", message, "event");
        return this.#record("page_event", message.objectId, message.eventName);
      case `${REVISIT}PROVENANCE`: {
        const text = stored(message);
        if (text.length <= PROVENANCE_CHARS) this.provenance = text;
        else this.#note(`Provenance of over ${PROVENANCE_CHARS} characters was left out`, false);
        return this.#record("page_provenance", message);
      }
      case `${OURS}ERROR`:
        return this.fail(message);
      case `${OURS}BLOCKED`:
        return this.#note(`The page was kept from loading ${message}`, false);
      case `${OURS}FOCUS`:
        return this.#lookAtFocus();
    }
  }

  /** @param {string} type */
  #tell(type) {
    this.#frame?.contentWindow?.postMessage({ error: false, type, iframeId: this.#id, message: this.spec.params }, "*");
  }

  /** @param {any} values */
  #take(values) {
    if (values?.constructor !== Object) throw new TypeError("answers must be an object, such as {choice: 3}");
    const changed = Object.entries(values).filter(([name, one]) => stored(one) !== stored(this.answers.get(name)));
    if (!changed.length) return;
    for (const [name, one] of changed) this.answers.set(name, one);
    this.#record("page_answer", Object.fromEntries(changed));
    this.onAnswers();
  }

  /**
   * @param {string} kind
   * @param {unknown} value
   * @param {unknown} [name]
   */
  #record(kind, value, name) {
    const most = this.spec.most_events;
    if (++this.#events === most + 1) this.#note(`The page's events after the first ${most} were left out`, false);
    if (this.#events > most) return;
    const text = stored(value);
    const data = text.length > DATA_CHARS ? null : JSON.parse(text);
    const fits = text.length <= DATA_CHARS && !tooDeep(data, DATA_DEPTH);
    this.log(kind, { name: name === undefined ? name : cut(name), ...(fits ? { data } : { left_out: text.length }) });
  }

  /**
   * @param {string} message
   * @param {boolean} told Whether the participant is told of it.
   */
  #note(message, told) {
    const first = told && this.trouble.hidden;
    if (this.#errors++ < MOST_ERRORS || first) this.log("page_error", { message: cut(message, 500), told });
  }

  /** While the frame has the focus, this window does not hear of the participant leaving or returning. */
  #lookAtFocus() {
    const at = performance.now();
    setTimeout(() => {
      const away = !document.hasFocus();
      if (away === this.#away || (away && document.activeElement !== this.#frame)) return;
      this.#away = away;
      this.log(away ? "blur" : "focus", {}, at);
    }, 100);
  }
}
