/** The browser's local storage, where it is allowed. A run works without it. Before consent it holds only the examples' bookmark. */

import { config } from "../config.js";

// Installations under two paths of one host share the storage, and must not take each other's runs.
const PREFIX = `perceptlab${config.root}:`;

/**
 * @param {string} key
 * @param {"localStorage" | "sessionStorage"} [area] Session storage belongs to one tab.
 * @returns {any} Null if there is nothing, or no storage.
 */
export function recall(key, area = "localStorage") {
  try {
    return JSON.parse(window[area].getItem(PREFIX + key) ?? "null");
  } catch {
    return null;
  }
}

/**
 * @param {string} key
 * @param {unknown} value Null removes the key.
 * @param {"localStorage" | "sessionStorage"} [area]
 */
export function remember(key, value, area = "localStorage") {
  try {
    if (value === null) window[area].removeItem(PREFIX + key);
    else window[area].setItem(PREFIX + key, JSON.stringify(value));
  } catch {
    // Storage is blocked or full. The run goes on, with what the page holds in memory.
  }
}

/**
 * @param {string} start
 * @returns {string[]} The stored keys that begin with `start`.
 */
export function keysFrom(start) {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX + start));
    return keys.map((key) => key.slice(PREFIX.length));
  } catch {
    return [];
  }
}

/** The prefix of the keys of unsent events. The run's token follows it. */
export const SHELF = "events:";

/** @param {string} token Of a run that was withdrawn, whose unsent events are no longer wanted. */
export function forgetEvents(token) {
  for (const key of keysFrom(`${SHELF}${token}:`)) remember(key, null);
}
