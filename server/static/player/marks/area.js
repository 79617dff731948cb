/** Converts between a chart's own units and positions in its picture: see experiments/core/plot_area.py. */

import { clamp } from "../arithmetic.js";

/** @typedef {{x: number[], y: number[], box: number[], log_x: boolean, log_y: boolean}} AreaSpec */

/** @param {AreaSpec} spec */
export function makeArea(spec) {
  const [left, top, width, height] = spec.box;
  const x = makeAxis(spec.x, spec.log_x);
  const y = makeAxis(spec.y, spec.log_y);

  /**
   * @param {number[]} point In the chart's units.
   * @returns {number[]} How far across and how far up the area it is, from 0 to 1.
   */
  function shares(point) {
    return [x.share(point[0]), y.share(point[1])];
  }

  /** @param {number[]} shares The nearest point of the area is returned, in the chart's units. */
  function at([across, up]) {
    return [x.value(across), y.value(up)];
  }

  /**
   * @param {number[]} shares
   * @returns {number[]} Fractions of the picture, from its top left corner.
   */
  function onPicture([across, up]) {
    return [left + across * width, top + (1 - up) * height];
  }

  /**
   * @param {{clientX: number, clientY: number}} pointer
   * @param {DOMRect} picture
   * @returns {number[]} Shares, which are beyond 0 or 1 outside the area.
   */
  function under({ clientX, clientY }, picture) {
    const [across, down] = [(clientX - picture.left) / picture.width, (clientY - picture.top) / picture.height];
    return [(across - left) / width, 1 - (down - top) / height];
  }

  return { x, y, shares, at, onPicture, under };
}

/**
 * @param {number[]} ends
 * @param {boolean} log
 */
function makeAxis(ends, log) {
  const low = Math.min(...ends);
  const high = Math.max(...ends);
  const first = log ? Math.log(ends[0]) : ends[0];
  const last = log ? Math.log(ends[1]) : ends[1];
  const finest = Math.min(high - low, log ? low : Infinity);
  const decimals = clamp(4 - Math.floor(Math.log10(finest)), 0, 100);

  /** @param {number} value */
  function share(value) {
    return ((log ? Math.log(value) : value) - first) / (last - first);
  }

  /** @param {number} share */
  function value(share) {
    const along = first + clamp(share) * (last - first);
    const rounded = Number((log ? Math.exp(along) : along).toFixed(decimals));
    return clamp(rounded, low, high);
  }

  return { share, value };
}
