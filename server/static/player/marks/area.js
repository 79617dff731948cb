/** Converts between a chart's own units and positions in its picture: see experiments/core/plot_area.py. */

import { clamp } from "../arithmetic.js";

/** @typedef {{x: number[], y: number[], box: number[], log_x: boolean, log_y: boolean}} AreaSpec */

export class Area {
  /** @param {AreaSpec} spec */
  constructor({ x, y, box, log_x, log_y }) {
    this.box = box;
    this.x = new Axis(x, log_x);
    this.y = new Axis(y, log_y);
  }

  /**
   * @param {number[]} point In the chart's units.
   * @returns {number[]} How far across and how far up the area it is, from 0 to 1.
   */
  shares([x, y]) {
    return [this.x.share(x), this.y.share(y)];
  }

  /** @param {number[]} shares The nearest point of the area is returned, in the chart's units. */
  at([across, up]) {
    return [this.x.value(across), this.y.value(up)];
  }

  /**
   * @param {number[]} shares
   * @returns {number[]} Fractions of the picture, from its top left corner.
   */
  onPicture([across, up]) {
    const [left, top, width, height] = this.box;
    return [left + across * width, top + (1 - up) * height];
  }

  /**
   * @param {{clientX: number, clientY: number}} pointer
   * @param {DOMRect} picture
   * @returns {number[]} Shares, which are beyond 0 or 1 outside the area.
   */
  under({ clientX, clientY }, picture) {
    const [left, top, width, height] = this.box;
    const [x, y] = [(clientX - picture.left) / picture.width, (clientY - picture.top) / picture.height];
    return [(x - left) / width, 1 - (y - top) / height];
  }
}

class Axis {
  /**
   * @param {number[]} ends
   * @param {boolean} log
   */
  constructor(ends, log) {
    this.log = log;
    this.low = Math.min(...ends);
    this.high = Math.max(...ends);
    this.first = log ? Math.log(ends[0]) : ends[0];
    this.last = log ? Math.log(ends[1]) : ends[1];
    const finest = Math.min(this.high - this.low, log ? this.low : Infinity);
    this.decimals = clamp(4 - Math.floor(Math.log10(finest)), 0, 100);
  }

  /** @param {number} value */
  share(value) {
    return ((this.log ? Math.log(value) : value) - this.first) / (this.last - this.first);
  }

  /** @param {number} share */
  value(share) {
    const along = this.first + clamp(share) * (this.last - this.first);
    const rounded = Number((this.log ? Math.exp(along) : along).toFixed(this.decimals));
    return clamp(rounded, this.low, this.high);
  }
}
