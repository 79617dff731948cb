/** From the study's link to a run: the screen check, any examples, and consent. */

import { config, runLink, say } from "./config.js";
import { meantFor } from "./controls/input.js";
import { button, el } from "./dom.js";
import { showEnding } from "./ending.js";
import { examples, keepBookmark } from "./examples.js";
import * as images from "./network/images.js";
import { Refused, post, randomKey } from "./network/net.js";
import { recall, remember } from "./network/storage.js";
import { largeEnough } from "./screen.js";
import { markdown, show, showNotice } from "./stage.js";
import { sendLeftovers } from "./station.js";

/** @typedef {import("./network/progress.js").Start} Start */

const api = `/api/studies/${config.study}`;
/** The storage key by which a returning participant is recognised, if there is no recruiter's id. */
const memory = `visit:${config.root}/${config.study}`;

/** @returns {Promise<Start | void>} The first steps, if a run is to begin in this page. */
export async function enter() {
  if (config.next_participant) sendLeftovers();
  try {
    return await admit();
  } catch (error) {
    // The study was edited, or the page is a day old. A page that is stale at once would reload for ever.
    const justReloaded = Date.now() - history.state?.reloaded < 5000;
    if (!(error instanceof Refused && error.code === "stale") || justReloaded) throw error;
    history.replaceState({ ...history.state, reloaded: Date.now() }, "");
    location.reload();
  }
}

/** @returns {Promise<Start | void>} */
async function admit() {
  if (await resumed()) return;
  if (config.turned_away) return end(config.turned_away, config.exits.turned_away);
  if (!(await largeEnough({ mayLeave: !config.browsing }))) return end("wrong_device", config.exits.wrong_device);
  if (config.browsing) {
    const note = el("p", { className: "accept-first" }, say("accept_first"));
    return show(el("div", { className: "prose consent" }, markdown(config.consent), note));
  }
  images.stock(config.opening ?? []);
  const { ticket, outcome, exit } = config.examples ? await examples() : { ...config, outcome: "", exit: {} };
  if (outcome === "failed") return end("screened_out", exit);
  if (!(await consents())) return end("declined", config.exits.no_consent);
  showNotice(say("loading"));
  try {
    return await join(ticket);
  } catch (error) {
    if (!(error instanceof Refused && ["full", "closed", "not_eligible", "not_invited"].includes(error.code))) throw error;
    end(error.code, config.exits.turned_away);
  }
}

/**
 * @param {string} key
 * @param {import("./config.js").Exit} [exit]
 */
function end(key, exit) {
  showEnding(el("p", {}, say(key)), exit);
}

/** @param {string} token Replaces this page in the history, so that Back does not lead to consent again. */
function openRun(token) {
  location.replace(runLink(token));
}

/** @returns {Promise<boolean>} Whether this browser has a run that the server still knows. */
async function resumed() {
  const token = config.anonymous && recall(memory)?.token;
  if (!token) return false;
  try {
    await post(`/api/runs/${token}`, () => ({ page: randomKey(), more: true, have: 1e6 }));
  } catch (error) {
    if (!(error instanceof Refused && error.code === "no_run")) throw error;
    remember(memory, null);
    return false;
  }
  openRun(token);
  return true;
}

/** @returns {Promise<boolean>} */
function consents() {
  const onset = performance.now();
  return new Promise((resolve) => {
    const agree = button(say("agree"), "primary agree", (event) => meantFor(event, onset) && resolve(true));
    const decline = button(say("decline"), "decline", (event) => meantFor(event, onset) && resolve(false));
    const actions = el("div", { className: "actions" }, agree, decline);
    const again = history.state?.reloaded && el("p", { className: "accept-first", role: "status" }, say("read_again"));
    show(el("div", { className: "prose consent" }, again, markdown(config.consent), actions));
  });
}

/**
 * @param {string} ticket
 * @returns {Promise<Start | void>}
 */
async function join(ticket) {
  // One key for the visit, kept across reloads and tabs, so that a repeated request finds the same run.
  const visit = (config.anonymous && recall(memory)?.visit) || history.state?.visit || randomKey();
  history.replaceState({ ...history.state, visit }, "");
  if (config.anonymous) remember(memory, { ...recall(memory), visit });
  const { token, ...start } = await post(`${api}/join`, () => ({ ticket, visit, traits: traits() }));
  if (config.anonymous) remember(memory, { visit, token });
  keepBookmark(null);
  // A run that is under way needs its own page. So does one of another version, whose wording may differ.
  if (start.version !== config.version) return openRun(token);
  history.replaceState(null, "", runLink(token));
  Object.assign(config, start.config, { token });
  return start;
}

/** @returns {string} The browser's fingerprint. The server keeps only a keyed hash of it. */
function traits() {
  const { languages, hardwareConcurrency, maxTouchPoints } = navigator;
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const display = [screen.width, screen.height, screen.colorDepth, devicePixelRatio];
  return JSON.stringify([languages.slice(0, 20), zone, display, hardwareConcurrency, maxTouchPoints]);
}
