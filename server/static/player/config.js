/** The configuration that the server wrote into the page, including the study's wording. */

/**
 * @typedef {{code?: ?string, url?: ?string, fields?: ?Record<string, string>}} Exit
 * @typedef {object} Config The entry page has a `ticket`. A run has a `token`, from its page or from consent.
 * @property {string} root
 * @property {Record<string, string>} wording
 * @property {{min_width: number, min_height: number, record_device: boolean}} screen
 * @property {{input_summary: boolean, pointer_trails: boolean}} privacy
 * @property {string} study
 * @property {number} version
 * @property {string} ticket
 * @property {string} consent
 * @property {boolean} examples
 * @property {boolean} anonymous
 * @property {?string} bookmark_key
 * @property {?string} next_participant On a shared computer, the study's link.
 * @property {boolean} browsing
 * @property {?string} turned_away
 * @property {Record<string, Exit>} exits
 * @property {string[]} opening Pictures to fetch before consent.
 * @property {{stock: boolean, adapts: boolean}} ahead Whether the server has pictures to name early: see network/prefetch.js.
 * @property {string} token
 * @property {string} debrief
 * @property {boolean} may_withdraw
 */

/** @type {Config} */
export const config = JSON.parse(document.getElementById("config")?.textContent ?? "");

/**
 * A phrase in the study's wording, with its {placeholders} filled.
 * @param {string} key
 * @param {Record<string, string | number>} [values]
 * @returns {string}
 */
export function say(key, values = {}) {
  return config.wording[key].replace(/\{(\w+)\}/g, (whole, name) => String(values[name] ?? whole));
}

/**
 * @param {string} token
 * @returns {string} The address of a run's page.
 */
export function runLink(token) {
  return `${config.root}/r/${token}`;
}
