/** Fetching with a timeout on silence, so that a stalled request is aborted and a slow one is not. */

const STALL_MS = 15_000;
/** A page cannot see the progress of an upload, so the timeout allows for sending the body at 1 kB a second. */
const MS_A_CHARACTER = 1;

/** @type {Set<() => void>} For each open request, oldest first, the function that restarts its timeout. */
const open = new Set();

/**
 * Fetch a whole reply. Each piece that arrives restarts its timeout, and the timeouts of later requests, which
 * may be queued behind it.
 * @param {string} url
 * @param {RequestInit} [options]
 * @param {number} [failures] Each earlier failure lengthens the silence that is allowed.
 * @returns {Promise<{response: Response, body: Blob}>} Rejects if it stalls or breaks off.
 */
export async function fetchWhole(url, options = {}, failures = 0) {
  const stalled = new AbortController();
  let sending = typeof options.body === "string" ? options.body.length * MS_A_CHARACTER : 0;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  const wind = () => {
    clearTimeout(timer);
    timer = setTimeout(() => stalled.abort(new Error("timed out")), STALL_MS * Math.min(failures + 1, 8) + sending);
  };
  const moved = () => {
    if (!open.has(wind)) return;
    const clocks = [...open];
    for (const clock of clocks.slice(clocks.indexOf(wind))) clock();
  };
  open.add(wind);
  wind();
  try {
    const response = await fetch(url, { ...options, signal: stalled.signal });
    sending = 0;
    // A copy is watched, because Chromium reports a reply as aborted if only a script's reader takes it.
    const copy = response.clone().body?.getReader();
    const watch = async () => {
      do moved();
      while ((await copy?.read())?.value);
    };
    const [body] = await Promise.all([response.blob(), watch()]);
    return { response, body };
  } finally {
    clearTimeout(timer);
    open.delete(wind);
  }
}
