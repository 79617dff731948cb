/** The examples before consent. An anonymous bookmark records progress, so that a reload does not restart them. */

import { config } from "./config.js";
import * as images from "./network/images.js";
import { post } from "./network/net.js";
import { recall, remember } from "./network/storage.js";
import { imagesOf, viewOf } from "./steps.js";

/** On a shared computer the server gives no key, and the bookmark lasts only as long as this visit. */
const key = config.bookmark_key && `examples:${config.bookmark_key}`;

/** @param {?string} bookmark Null forgets it. */
export function keepBookmark(bookmark) {
  history.replaceState({ ...history.state, bookmark }, "");
  if (key) remember(key, bookmark);
}

/**
 * @param {string} ticket
 * @param {object} [answer]
 * @returns {Promise<any>} The reply. It has no feedback if the server did not judge the answer.
 */
async function send(ticket, answer) {
  const bookmark = (key && recall(key)) || history.state?.bookmark || undefined;
  const reply = await post(`/api/studies/${config.study}/examples`, () => ({ ticket, answer, bookmark }));
  if (reply.bookmark) keepBookmark(reply.bookmark);
  return reply;
}

/** @returns {Promise<{ticket: string, outcome: string, exit?: import("./config.js").Exit}>} */
export async function examples() {
  let reply = await send(config.ticket);
  while (!reply.outcome) {
    for (const step of [reply.intro, reply.trial].filter(Boolean)) {
      const over = new AbortController();
      images.keep([imagesOf(step), imagesOf(reply.trial)]);
      const view = await viewOf(step, { log: () => {}, calibration: null, signal: over.signal });
      const { payload: answer } = await view.ask();
      if (view.explain) {
        reply = await send(reply.ticket, answer);
        images.keep([step, reply.intro, reply.trial].filter(Boolean).map(imagesOf));
        if (reply.feedback) await view.explain(reply.feedback);
      }
      over.abort();
    }
  }
  return reply;
}
