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

/** @type {Map<string, Entry>} */
const entries = new Map();
/** @type {Set<string>} */
let needed = new Set();
/** @type {(() => void)[]} */
const queue = [];
let fetching = 0;
let plans = 0;
/** The number of the latest call of `keep` whose images have all arrived. */
let planMet = 0;
/** @type {string[]} Images to fetch into the browser's cache while the connection is idle. */
let optional = [];
/** @type {Set<string>} Every image that has been asked for. */
const asked = new Set();

/** @type {(name: string, reason: string) => void} */
let logFailure = () => {};

/** @param {typeof logFailure} handler */
export function onFailure(handler) {
  logFailure = handler;
}

/**
 * Fetch and keep the images of these steps, a step at a time, and release all others.
 * @param {string[][]} steps The names in each step, the one on screen first.
 */
export async function keep(steps) {
  const [wanted, plan] = [new Set(steps.flat()), ++plans];
  for (const [name, entry] of entries) {
    if (wanted.has(name)) continue;
    URL.revokeObjectURL(entry.url);
    entry.bitmap?.then((bitmap) => bitmap.close()).catch(() => {});
    entries.delete(name);
  }
  needed = new Set(steps[0]);
  reportFailures();
  for (const names of steps) {
    if (plan === plans) await Promise.all(names.map((name) => entryOf(name).ready));
  }
  if (plan === plans) planMet = plan;
  restock();
}

/**
 * @param {string[]} names
 * @returns {boolean} Whether all of them can be shown without the network.
 */
export function has(names) {
  return names.every((name) => entries.get(name)?.arrived);
}

/**
 * Fetch images that may be needed later, while the line is idle. They are left to the browser's cache.
 * @param {string[]} names
 * @param {boolean} [soon] Before those that are waiting already.
 */
export function stock(names, soon = false) {
  optional = soon ? [...names, ...optional] : [...optional, ...names];
  restock();
}

function restock() {
  // Once steps are shown, one connection stays free, so that a needed image never waits behind an optional one.
  const turns = plans ? AT_ONCE - 1 : AT_ONCE;
  while (planMet === plans && fetching < turns && optional.length) {
    const name = /** @type {string} */ (optional.shift());
    if (asked.has(name)) continue;
    asked.add(name);
    // After a failure the rest wait for the next step. On a dead connection they would all fail and be dropped.
    inTurn(() => download(name, 0)).then(restock, () => {});
  }
}

/**
 * @param {string} name
 * @returns {Promise<HTMLImageElement>} A new, decoded element.
 */
export async function element(name) {
  const image = el("img", { src: await entryOf(name).ready, decoding: "sync", draggable: false });
  await decoded(image);
  return image;
}

/**
 * @param {string} name
 * @returns {Promise<ImageBitmap>} Its pixels, which all callers share until the image is let go.
 */
export async function bitmap(name) {
  const entry = entryOf(name);
  await entry.ready;
  return (entry.bitmap ??= createImageBitmap(/** @type {Blob} */ (entry.blob)));
}

/**
 * @param {string} name
 * @returns {Entry}
 */
function entryOf(name) {
  let entry = entries.get(name);
  if (!entry) {
    entry = { ready: Promise.resolve(""), url: "", held: null, failed: false };
    entries.set(name, entry);
    asked.add(name);
    entry.ready = load(name, entry);
  }
  return entry;
}

/**
 * @param {string} name
 * @param {Entry} entry
 * @returns {Promise<string>} Its local URL. If it is let go before it arrives, this never settles.
 */
async function load(name, entry) {
  const wanted = () => entries.get(name) === entry;
  for (let failures = 0; wanted(); await backOff(++failures)) {
    try {
      const blob = await inTurn(() => download(name, failures));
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
      if (failures < LOGGED_FAILURES && wanted()) logFailure(name, String(error).slice(0, 200));
    } finally {
      reportFailures();
    }
  }
  return new Promise(() => {});
}

/**
 * @param {() => Promise<Blob>} fetchOne
 * @returns {Promise<Blob>}
 */
async function inTurn(fetchOne) {
  while (fetching >= AT_ONCE) await new Promise((resolve) => queue.push(() => resolve(null)));
  fetching += 1;
  try {
    return await fetchOne();
  } finally {
    fetching -= 1;
    queue.shift()?.();
  }
}

function reportFailures() {
  const failing = [...needed].some((name) => entries.get(name)?.failed);
  report("images", failing ? "image_failed" : null);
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
