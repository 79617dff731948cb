/** A row of pictures with their captions, at the size asked for or as near to it as the window allows. */

import { round } from "./arithmetic.js";
import { degreesOf, pixelsFor } from "./calibration.js";
import { say } from "./config.js";
import { el } from "./dom.js";

/** Stimuli are drawn at twice the density of a CSS pixel. */
const DENSITY = 2;

export class Figure {
  /**
   * @param {HTMLImageElement[]} images
   * @param {{captions?: string[], width?: ?number, degrees?: ?number}} options
   * @param {?import("./calibration.js").Calibration} calibration
   */
  constructor(images, { captions = [], width = null, degrees = null }, calibration) {
    this.calibration = calibration;
    this.asked = () => (degrees && calibration ? pixelsFor(degrees, calibration) : width);
    this.images = images;
    this.boxes = images.map(() => el("div", { className: "picture" }));
    const columns = this.boxes.map((box, index) =>
      el("figure", {}, box, captions[index] && el("figcaption", {}, captions[index])),
    );
    this.element = el("div", { className: "pictures", dir: "ltr", hidden: !images.length }, ...columns);
    this.scale = 1;
    this.replace(images);
  }

  /** @param {HTMLImageElement[]} images Shown in place of the present ones, at the same scale. */
  replace(images) {
    this.images = images;
    this.boxes.forEach((box, index) => {
      box.querySelector("img")?.remove();
      box.prepend(Object.assign(images[index], { alt: say("picture") }));
    });
    this.#size();
  }

  /**
   * Shrink the pictures, all by one factor, until the row fits.
   * @param {number} width
   * @param {number} height
   */
  fit(width, height) {
    if (!this.images.length) return;
    const sizes = this.images.map((image) => this.#wanted(image));
    const gaps = parseFloat(getComputedStyle(this.element).columnGap) * (sizes.length - 1);
    const across = (width - gaps) / sizes.reduce((sum, size) => sum + size.width, 0);
    const tallest = Math.max(...sizes.map((size) => size.height));
    this.scale = Math.min(1, across, height / tallest);
    this.#size();
    // Captions wrap to their pictures, so their height is known only now.
    const captions = this.element.offsetHeight - tallest * this.scale;
    if (captions > 1) this.scale = Math.min(this.scale, Math.max(height - captions, height / 2) / tallest);
    this.#size();
  }

  /** @returns {{width?: number, height?: number, degrees?: ?number}} The first picture as it is displayed. */
  measure() {
    if (!this.boxes.length) return {};
    const { width, height } = this.boxes[0].getBoundingClientRect();
    return { width, height, degrees: this.calibration && degreesOf(width, this.calibration) };
  }

  /**
   * @param {Event} event
   * @returns {number[] | undefined} Where a pointer was, in fractions of the first picture.
   */
  locate(event) {
    // A button pressed by keyboard makes a click too, with no place and a count of 0.
    if (!(event instanceof MouseEvent) || (event.type === "click" && !event.detail)) return undefined;
    const box = this.boxes[0]?.getBoundingClientRect();
    if (!box?.width || !box.height) return undefined;
    const at = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    return at.map((share) => round(share, 4));
  }

  /** @param {HTMLImageElement} image */
  #wanted(image) {
    const width = this.asked() ?? image.naturalWidth / DENSITY;
    return { width, height: (width * image.naturalHeight) / image.naturalWidth };
  }

  #size() {
    this.boxes.forEach((box, index) => {
      const { width, height } = this.#wanted(this.images[index]);
      Object.assign(box.style, { width: `${width * this.scale}px`, height: `${height * this.scale}px` });
    });
  }
}
