/** Runs on the page of a withdrawn run, and deletes its unsent events and entries from the browser. */

import { config } from "./config.js";
import { forgetDraft } from "./draft.js";
import { forgetEvents } from "./network/storage.js";

forgetEvents(config.token);
forgetDraft();
