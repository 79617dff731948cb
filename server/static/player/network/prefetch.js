/** Asking which pictures may come beyond the steps in hand, and fetching them while the participant decides. */

import { config } from "../config.js";
import { fetchWhole } from "./steady.js";

/**
 * @param {string} which
 * @returns {Promise<string[]>} None if the request fails: the run needs none of this.
 */
async function names(which) {
  try {
    const { body } = await fetchWhole(`${config.root}/api/runs/${config.token}/${which}`);
    return JSON.parse(await body.text()).images ?? [];
  } catch {
    return [];
  }
}

/**
 * Fetch all that the study's designs ask to have at hand. The list is long, so the first steps come before it.
 * @param {import("./images.js").Images} images
 * @param {import("./progress.js").Progress} progress
 */
export async function fetchStock(images, progress) {
  if (!config.ahead.stock) return;
  await progress.until(() => progress.position);
  images.stock(await names("stock"));
}

/**
 * At the last step that the server has planned, fetch the pictures that any answer may lead to.
 * @param {import("./images.js").Images} images
 * @param {import("./progress.js").Progress} progress
 * @param {import("../steps.js").Step} step
 */
export async function fetchFollowing(images, progress, step) {
  if (!config.ahead.adapts || progress.steps.has(step.position + 1)) return;
  await progress.until(() => !progress.outbox.moving);
  if (progress.position === step.position) images.stock(await names("following"), true);
}
