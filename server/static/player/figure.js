/** A row of pictures with their captions, at the size asked for or as near to it as the window allows. */

import { round } from "./arithmetic.js";
import { degreesOf, pixelsFor } from "./calibration.js";
import { say } from "./config.js";
import { el } from "./dom.js";

/** Stimuli are drawn at twice the density of a CSS pixel. */
const DENSITY = 2;

/** @typedef {ReturnType<typeof makeFigure>} Figure */

/**
 * @param {HTMLImageElement[]} images
 * @param {{captions?: string[], width?: ?number, degrees?: ?number}} options
 * @param {?import("./calibration.js").Calibration} calibration
 */
export function makeFigure(images, { captions = [], width = null, degrees = null }, calibration) {
  const asked = () => (degrees && calibration ? pixelsFor(degrees, calibration) : width);
  const boxes = images.map(() => el("div", { className: "picture" }));
  const columns = boxes.map((box, index) =>
    el("figure", {}, box, captions[index] && el("figcaption", {}, captions[index])),
  );
  const element = el("div", { className: "pictures", dir: "ltr", hidden: !images.length }, ...columns);
  let scale = 1;
  replace(images);

  /** @param {HTMLImageElement[]} others Shown in place of the present ones, at the same scale. */
  function replace(others) {
    images = others;
    boxes.forEach((box, index) => {
      box.querySelector("img")?.remove();
      box.prepend(Object.assign(images[index], { alt: say("picture") }));
    });
    resize();
  }

  /**
   * Shrink the pictures, all by one factor, until the row fits.
   * @param {number} width
   * @param {number} height
   */
  function fit(width, height) {
    if (!images.length) return;
    const sizes = images.map(wanted);
    const gaps = parseFloat(getComputedStyle(element).columnGap) * (sizes.length - 1);
    const across = (width - gaps) / sizes.reduce((sum, size) => sum + size.width, 0);
    const tallest = Math.max(...sizes.map((size) => size.height));
    scale = Math.min(1, across, height / tallest);
    resize();
    // Captions wrap to their pictures, so their height is known only now.
    const captions = element.offsetHeight - tallest * scale;
    if (captions > 1) scale = Math.min(scale, Math.max(height - captions, height / 2) / tallest);
    resize();
  }

  /** @returns {{width?: number, height?: number, degrees?: ?number}} The first picture as it is displayed. */
  function measure() {
    if (!boxes.length) return {};
    const { width, height } = boxes[0].getBoundingClientRect();
    return { width, height, degrees: calibration && degreesOf(width, calibration) };
  }

  /**
   * @param {Event} event
   * @returns {number[] | undefined} Where a pointer was, in fractions of the first picture.
   */
  function locate(event) {
    // A button pressed by keyboard makes a click too, with no place and a count of 0.
    if (!(event instanceof MouseEvent) || (event.type === "click" && !event.detail)) return undefined;
    const box = boxes[0]?.getBoundingClientRect();
    if (!box?.width || !box.height) return undefined;
    const at = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    return at.map((share) => round(share, 4));
  }

  /** @param {HTMLImageElement} image */
  function wanted(image) {
    const width = asked() ?? image.naturalWidth / DENSITY;
    return { width, height: (width * image.naturalHeight) / image.naturalWidth };
  }

  function resize() {
    boxes.forEach((box, index) => {
      const { width, height } = wanted(images[index]);
      Object.assign(box.style, { width: `${width * scale}px`, height: `${height * scale}px` });
    });
  }

  return { element, boxes, replace, fit, measure, locate };
}
