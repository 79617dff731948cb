/** Screen calibration: a bank card gives the size of a pixel, and the participant gives their distance. */

import { say } from "./config.js";
import { confirms, meantFor, onKey } from "./controls/input.js";
import { makeQuestions } from "./controls/questions.js";
import { button, el } from "./dom.js";
import { makeDraft } from "./draft.js";
import { show } from "./stage.js";
import { timeOf } from "./timing/time.js";

/** @typedef {{px_per_mm: number, distance_mm: number, pixel_ratio?: number}} Calibration */

/** ISO/IEC 7810 ID-1. */
const CARD_MM = 85.6;

/**
 * @param {Calibration} calibration
 * @returns {number} CSS pixels a millimetre now. Zooming changes their size, and the pixel ratio with it.
 */
function density({ px_per_mm, pixel_ratio = devicePixelRatio }) {
  return (px_per_mm * pixel_ratio) / devicePixelRatio;
}

/**
 * @param {number} degrees
 * @param {Calibration} calibration
 * @returns {number} The width in CSS pixels that subtends this angle.
 */
export function pixelsFor(degrees, calibration) {
  return 2 * calibration.distance_mm * Math.tan((degrees * Math.PI) / 360) * density(calibration);
}

/**
 * @param {number} pixels
 * @param {Calibration} calibration
 * @returns {number}
 */
export function degreesOf(pixels, calibration) {
  return (Math.atan(pixels / density(calibration) / 2 / calibration.distance_mm) * 360) / Math.PI;
}

/**
 * @param {import("./steps.js").Step} step
 * @param {import("./steps.js").Setting} setting
 * @returns {Promise<import("./steps.js").View>}
 */
export async function calibrationView(step, { log, signal }) {
  const card = el("div", { className: "card" });
  const slider = el("input", { type: "range", min: 150, max: 800 });
  const draft = makeDraft(step.position, signal);
  slider.value = draft.keep("card", () => slider.value) ?? "320";
  const resize = () => card.style.setProperty("--long", `${slider.value}px`);
  slider.oninput = resize;
  slider.onchange = () => log("field", { index: 1, value: slider.valueAsNumber });
  resize();
  const centimetres = { min: 15, max: 300, unit: "cm", unit_hidden: true };
  const distance = makeQuestions(
    [{ text: say("calibrate_distance"), type: "number", ...centimetres, required: true, options: [], max_length: 9 }],
    { log: (kind, payload, event) => log(kind, payload, timeOf(event)), keep: draft.keep },
  );
  return {
    ask: () =>
      new Promise((resolve) => {
        const onset = performance.now();
        /**
         * @param {Event} event
         * @param {?Calibration} value
         */
        const give = (event, value) => {
          const payload = { value, rt_ms: Math.round(timeOf(event) - onset), trusted: event.isTrusted };
          if (!meantFor(event, onset)) return;
          draft.drop();
          resolve({ payload, time: timeOf(event) });
        };
        /** @param {Event} event */
        const submit = (event) => {
          const read = distance.read();
          const scale = { px_per_mm: slider.valueAsNumber / CARD_MM, pixel_ratio: devicePixelRatio };
          if (read) give(event, { ...scale, distance_mm: Number(read[0]) * 10 });
        };
        const skip = button(say("calibrate_skip"), "skip", (event) => give(event, null));
        const actions = el("div", { className: "actions" }, button(say("next"), "primary submit", submit), skip);
        const sizing = el("label", {}, say("calibrate_card"), slider);
        show(el("div", { className: "prose calibration" }, sizing, card, distance.element, actions));
        onKey((event) => confirms(event) && submit(event), signal);
        log("show", {}, onset);
        draft.watch();
      }),
  };
}
