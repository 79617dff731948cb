/** Asks the server which pictures may be needed later, and fetches them while the participant is deciding. */

import { config } from "../config.js";
import * as images from "./images.js";
import * as progress from "./progress.js";
import { fetchWhole } from "./steady.js";

/**
 * @param {string} which
 * @returns {Promise<string[]>} The pictures' names, or none if the request fails, since prefetching is optional.
 */
async function names(which) {
  try {
    const { body } = await fetchWhole(`${config.root}/api/runs/${config.token}/${which}`);
    return JSON.parse(await body.text()).images ?? [];
  } catch {
    return [];
  }
}

/** Fetch the pictures that the designs list in `fetched_ahead`. The list is long, so it waits for the first steps. */
export async function fetchStock() {
  if (!config.ahead.stock) return;
  await progress.until(() => progress.position);
  images.stock(await names("stock"));
}

/**
 * At the last step that the server has planned, fetch the pictures that any answer may lead to.
 * @param {import("../steps.js").Step} step
 */
export async function fetchFollowing(step) {
  if (!config.ahead.adapts || progress.steps.has(step.position + 1)) return;
  await progress.saved();
  if (progress.position === step.position) images.stock(await names("following"), true);
}
