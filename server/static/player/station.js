/** Support for a laboratory computer that participants use one after another. */

import { config, say } from "./config.js";
import { button, el } from "./dom.js";
import { leftovers } from "./network/outbox.js";

/** @returns {?HTMLElement} On a shared computer, a button that starts the next participant and replaces this page in the history. */
export function nextParticipant() {
  const link = config.next_participant;
  if (!link) return null;
  const start = () => {
    history.replaceState(null, "");
    location.replace(link);
  };
  return el("div", { className: "actions" }, button(say("next_participant"), "next-participant", start));
}

/** Send what earlier participants' pages left unsent, since nobody will open their runs again. */
export async function sendLeftovers() {
  for (const leftover of leftovers("")) {
    try {
      await leftover.drain({ have: 1e6 });
    } catch {
      // That run was erased or refuses the events. Neither should stop the present participant.
    }
  }
}
