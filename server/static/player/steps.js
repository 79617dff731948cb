/** The types of the steps that the server sends, and the view that shows each kind of step. */

import { calibrationView } from "./calibration.js";
import { pageView } from "./page.js";
import { trialView } from "./trial.js";

/**
 * @typedef {object} Step The public half of a step: see experiments/core/trial.py.
 * @property {"trial" | "page" | "calibration"} kind
 * @property {number} position
 * @property {number} progress
 * @property {boolean} timed
 * @property {string} html
 * @property {string} prompt
 * @property {any} response
 * @property {string[]} [images]
 * @property {string[]} captions
 * @property {boolean} practice
 * @property {boolean} feedback
 * @property {"below" | "beside"} layout
 * @property {?number} width
 * @property {?number} degrees
 * @property {number} fixation_ms
 * @property {?number} exposure_ms
 * @property {?string} mask
 * @property {number} mask_ms
 * @property {string} [prompt_html] The prompt, if it has Markdown.
 * @property {import("./timing/animation.js").Plan} [animation]
 * @property {import("./framed.js").PageSpec} [page] Shown in place of the first image.
 * @property {number} [time_limit_ms]
 * @property {boolean} [countdown]
 * @property {boolean} [fixed_pace]
 *
 * @typedef {{correct: ?boolean, text: string, html?: string, panels: number[]}} Feedback
 * @typedef {{payload: Record<string, unknown>, time: number, stays?: Promise<void>}} Given
 *   An answer, and when it was given. Its trial is left on screen until `stays` settles.
 * @typedef {(kind: string, payload?: object, at?: number) => void} Log
 *
 * @typedef {object} Setting What a view may use.
 * @property {Log} log
 * @property {?import("./calibration.js").Calibration} calibration
 * @property {AbortSignal} signal Aborted when the step is over, answered or not.
 * @property {import("./timing/deadline.js").Begun} [begun] If an earlier load of the page showed this step.
 * @property {(waiting: Promise<unknown>) => Promise<unknown>} [waitFor] Stops a timed part's clock during a wait.
 *
 * @typedef {object} View A step that is ready to be shown.
 * @property {() => Promise<Given>} ask Show it, and wait for the answer.
 * @property {(feedback: Feedback) => Promise<void>} [explain] Show the feedback until it is dismissed.
 */

const VIEWS = { trial: trialView, page: pageView, calibration: calibrationView };

/**
 * @param {Step} step
 * @param {Setting} setting
 * @returns {Promise<View>} Settles once every image of the step is decoded.
 */
export function viewOf(step, setting) {
  return VIEWS[step.kind](step, setting);
}

/**
 * @param {Step} step
 * @returns {string[]}
 */
export function imagesOf(step) {
  const frames = [step.response?.frames, Object.values(step.response?.copies ?? {}), step.animation?.frames];
  return [step.images ?? [], ...frames.map((names) => names ?? []), step.mask ?? []].flat(2);
}
