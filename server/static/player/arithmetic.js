/** Small numerical helpers. */

/** @param {number} value Returns the nearest number from `low` to `high`. */
export function clamp(value, low = 0, high = 1) {
  return Math.min(Math.max(value, low), high);
}

/** @param {number} value */
export function round(value, decimals = 0) {
  return Math.round(value * 10 ** decimals) / 10 ** decimals;
}

/** @param {number} share Returns it as a CSS percentage. */
export function percent(share) {
  return `${100 * share}%`;
}
