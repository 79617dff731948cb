/** A laboratory computer that one participant after another uses. */

import { config, say } from "./config.js";
import { button, el } from "./dom.js";
import { Outbox } from "./network/outbox.js";

/** @returns {?HTMLElement} For a last page: the way to a fresh start, which leaves no way Back. */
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
  for (const leftover of Outbox.leftovers("")) {
    try {
      await leftover.drain({ have: 1e6 });
    } catch {
      // That run was erased or refuses them, which is no concern of the person who is here now.
    }
  }
}
