/** Fetches and decodes images before they are needed, and releases them afterwards. */

import { config } from "../config.js";
import { el } from "../dom.js";
import { report } from "../stage.js";
import { backOff } from "./net.js";
import { fetchWhole } from "./steady.js";

/** A browser opens six connections to a host, and the answers must never queue behind pictures. */
const AT_ONCE = 5;
/** An image that fails to load is retried for ever, but only this many failures are logged. */
const LOGGED_FAILURES = 5;

/**
 * @typedef {object} Entry
 * @property {Promise<string>} ready
 * @property {string} url
 * @property {?HTMLImageElement} held
 * @property {boolean} failed
 * @property {boolean} [arrived]
 * @property {Blob} [blob]
 * @property {Promise<ImageBitmap>} [bitmap]
 */

export class Images {
  /** @type {Map<string, Entry>} */
  #entries = new Map();
  /** @type {Set<string>} */
  #needed = new Set();
  /** @type {(() => void)[]} */
  #queue = [];
  #fetching = 0;
  #plans = 0;
  /** The number of the latest call of `keep` whose images have all arrived. */
  #planMet = 0;
  /** @type {string[]} Images to fetch into the browser's cache while the connection is idle. */
  #stock = [];
  /** @type {Set<string>} Every image that has been asked for. */
  #asked = new Set();

  /** @type {(name: string, reason: string) => void} */
  onFailure = () => {};

  /**
   * Fetch and keep the images of these steps, a step at a time, and release all others.
   * @param {string[][]} steps The names in each step, the one on screen first.
   */
  async keep(steps) {
    const [wanted, plan] = [new Set(steps.flat()), ++this.#plans];
    for (const [name, entry] of this.#entries) {
      if (wanted.has(name)) continue;
      URL.revokeObjectURL(entry.url);
      entry.bitmap?.then((bitmap) => bitmap.close()).catch(() => {});
      this.#entries.delete(name);
    }
    this.#needed = new Set(steps[0]);
    this.#report();
    for (const names of steps) {
      if (plan === this.#plans) await Promise.all(names.map((name) => this.#entry(name).ready));
    }
    if (plan === this.#plans) this.#planMet = plan;
    this.#restock();
  }

  /**
   * @param {string[]} names
   * @returns {boolean} Whether all of them can be shown without the network.
   */
  has(names) {
    return names.every((name) => this.#entries.get(name)?.arrived);
  }

  /**
   * Fetch images that may be needed later, while the line is idle. They are left to the browser's cache.
   * @param {string[]} names
   * @param {boolean} [soon] Before those that are waiting already.
   */
  stock(names, soon = false) {
    this.#stock = soon ? [...names, ...this.#stock] : [...this.#stock, ...names];
    this.#restock();
  }

  #restock() {
    // Once steps are shown, one connection stays free, so that a needed image never waits behind an optional one.
    const turns = this.#plans ? AT_ONCE - 1 : AT_ONCE;
    while (this.#planMet === this.#plans && this.#fetching < turns && this.#stock.length) {
      const name = /** @type {string} */ (this.#stock.shift());
      if (this.#asked.has(name)) continue;
      this.#asked.add(name);
      // After a failure the rest wait for the next step. On a dead connection they would all fail and be dropped.
      this.#inTurn(() => download(name, 0)).then(
        () => this.#restock(),
        () => {},
      );
    }
  }

  /**
   * @param {string} name
   * @returns {Promise<HTMLImageElement>} A new, decoded element.
   */
  async element(name) {
    const image = el("img", { src: await this.#entry(name).ready, decoding: "sync", draggable: false });
    await decoded(image);
    return image;
  }

  /**
   * @param {string} name
   * @returns {Promise<ImageBitmap>} Its pixels, which all callers share until the image is let go.
   */
  async bitmap(name) {
    const entry = this.#entry(name);
    await entry.ready;
    return (entry.bitmap ??= createImageBitmap(/** @type {Blob} */ (entry.blob)));
  }

  /**
   * @param {string} name
   * @returns {Entry}
   */
  #entry(name) {
    let entry = this.#entries.get(name);
    if (!entry) {
      entry = { ready: Promise.resolve(""), url: "", held: null, failed: false };
      this.#entries.set(name, entry);
      this.#asked.add(name);
      entry.ready = this.#load(name, entry);
    }
    return entry;
  }

  /**
   * @param {string} name
   * @param {Entry} entry
   * @returns {Promise<string>} Its local URL. If it is let go before it arrives, this never settles.
   */
  async #load(name, entry) {
    const wanted = () => this.#entries.get(name) === entry;
    for (let failures = 0; wanted(); await backOff(++failures)) {
      try {
        const blob = await this.#inTurn(() => download(name, failures));
        if (!wanted()) break;
        entry.blob = blob;
        entry.held = el("img", { src: (entry.url = URL.createObjectURL(blob)) });
        // decode() also fails when the browser is merely short of room for decoded images.
        if (!(await decoded(entry.held))) (await createImageBitmap(blob)).close();
        [entry.failed, entry.arrived] = [false, true];
        return entry.url;
      } catch (error) {
        URL.revokeObjectURL(entry.url);
        entry.failed = true;
        if (failures < LOGGED_FAILURES && wanted()) this.onFailure(name, String(error).slice(0, 200));
      } finally {
        this.#report();
      }
    }
    return new Promise(() => {});
  }

  /**
   * @param {() => Promise<Blob>} fetchOne
   * @returns {Promise<Blob>}
   */
  async #inTurn(fetchOne) {
    while (this.#fetching >= AT_ONCE) await new Promise((resolve) => this.#queue.push(() => resolve(null)));
    this.#fetching += 1;
    try {
      return await fetchOne();
    } finally {
      this.#fetching -= 1;
      this.#queue.shift()?.();
    }
  }

  #report() {
    const failing = [...this.#needed].some((name) => this.#entries.get(name)?.failed);
    report("images", failing ? "image_failed" : null);
  }
}

/**
 * @param {HTMLImageElement} image
 * @returns {Promise<boolean>}
 */
function decoded(image) {
  return image.decode().then(
    () => true,
    () => false,
  );
}

/**
 * @param {string} name
 * @param {number} failures
 * @returns {Promise<Blob>}
 */
async function download(name, failures) {
  const cache = failures ? "reload" : "default";
  const { response, body } = await fetchWhole(`${config.root}/i/${name}.png`, { cache }, failures);
  if (!response.ok) throw new Error(`status ${response.status}`);
  // Browsers draw the top of a PNG that was cut short, and call it loaded. A whole one ends with IEND.
  if ((await body.slice(-8, -4).text()) !== "IEND") throw new Error("cut short");
  return body.slice(0, body.size, "image/png");
}
