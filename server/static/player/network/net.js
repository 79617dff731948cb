/** POST requests that are retried until the server accepts or refuses them. */

import { config } from "../config.js";
import { report, statusLine } from "../stage.js";
import { fetchWhole } from "./steady.js";

/** Whether the browser has gone offline since the last reply. A reply resets it, as a local server needs no network. */
let unplugged = false;
addEventListener("offline", () => (unplugged = true));
addEventListener("online", () => (unplugged = false));

/** @returns {boolean} Whether the server is known to be out of reach. */
export function offline() {
  return unplugged || !statusLine.hidden;
}

/** The server understood the request, and said no. Repeating it would not help. */
export class Refused extends Error {
  /** @param {{error: string, message: string, seq?: number}} reply */
  constructor(reply) {
    super(reply.message);
    this.code = reply.error;
    this.seq = reply.seq;
  }
}

/**
 * Wait before a retry. The wait grows exponentially, has jitter so that many participants do not retry together, and
 * ends early when the browser comes back online.
 * @param {number} failures
 * @returns {Promise<void>}
 */
export function backOff(failures) {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      removeEventListener("online", wake);
      resolve();
    };
    const timer = setTimeout(wake, Math.min(125 * 2 ** failures, 4000) * (0.75 + Math.random() / 2));
    addEventListener("online", wake);
  });
}

/**
 * @param {object} body
 * @returns {RequestInit}
 */
function posting(body) {
  return { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
}

/**
 * @param {string} path
 * @param {object} body
 * @param {RequestInit} options
 * @returns {Promise<Response>}
 */
export function postOnce(path, body, options) {
  return fetch(config.root + path, { ...posting(body), ...options });
}

/**
 * Post until there is a final reply. Every route of the API is safe to repeat.
 * @param {string} path
 * @param {() => object} body Called at each try, so that a retry includes newer events.
 * @returns {Promise<any>} The reply.
 * @throws {Refused}
 */
export async function post(path, body) {
  for (let failures = 0; ; await backOff(++failures)) {
    const heard = await fetchWhole(config.root + path, posting(body()), failures).catch(() => null);
    const response = heard?.response;
    // A proxy's or a hotel's own page is not JSON, whatever its status.
    const reply = await heard?.body.text().then(JSON.parse).catch(() => null);
    const final = reply?.error && reply.error !== "cut_off";
    if (response && reply && (response.ok || (response.status < 500 && final))) {
      report("saving", null);
      unplugged = false;
      if (response.ok) return reply;
      throw new Refused(reply);
    }
    report("saving", response ? "server_trouble" : "offline");
  }
}

/** @returns {string} A random key, as the API wants for a page load or a visit. */
export function randomKey() {
  const bytes = crypto.getRandomValues(new Uint8Array(10));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
