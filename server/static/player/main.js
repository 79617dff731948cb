/** The entry point of the participant's page. The player knows steps and responses, but no experiment. */

import { config, say } from "./config.js";
import { el } from "./dom.js";
import { enter } from "./entry.js";
import { Refused } from "./network/net.js";
import { run } from "./run.js";
import { showNotice } from "./stage.js";

/** @returns {Promise<void>} */
async function play() {
  const start = config.token ? undefined : await enter();
  if (config.token) await run(start);
}

document.querySelector(".unstarted")?.remove();
play().catch((error) => {
  if (error instanceof Refused && error.code === "withdrawn") return location.reload(); // in another tab
  showNotice(say("failed"), el("p", { className: "hint failure", lang: "en" }, String(error.message)));
  if (!(error instanceof Refused)) throw error;
});
