/**
 * Paints a slider's mark, a drawn line, points and an arrangement. The player and the dashboard's replay both paint
 * with these, so nothing here reads the page's configuration.
 */

import { clamp, percent, round } from "../arithmetic.js";
import { el } from "../dom.js";
import { makeArea } from "./area.js";

/**
 * @typedef {import("./area.js").AreaSpec} AreaSpec
 * @typedef {{area: AreaSpec, color: string, width?: ?number}} Inked
 * @typedef {Inked & {type: "line" | "curve" | "bar" | "dot", shapes: number[][][]}} MarkSpec
 * @typedef {Inked & {x: number[], anchor: ?number}} DrawSpec
 * @typedef {Inked & {least: number, most: number, blur: number, radius: number}} PointSpec
 * @typedef {{area: AreaSpec, labels: string[], size: number, ends: string[]}} ArrangeSpec
 * @typedef {ReturnType<typeof makeSheet>} Sheet
 */

const SVG = "http://www.w3.org/2000/svg";
/** The side of the SVG's own grid, which is stretched over the picture. Strokes are not stretched with it. */
const GRID = 1000;
/** The share of an arrangement's square at which a picture can still be made out on a phone. */
const SMALL_SCREEN_SIZE = 0.28;

/**
 * @param {string} className
 * @param {...(Node | string | undefined)} children
 */
function div(className, ...children) {
  return el("div", { className }, ...children);
}

/**
 * An SVG layer over a picture, on which marks are drawn.
 * @param {Element} picture
 * @param {AreaSpec} spec
 */
export function makeSheet(picture, spec) {
  const area = makeArea(spec);
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 0 ${GRID} ${GRID}`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", "true");
  const element = div("sheet", svg);
  picture.append(element);

  /**
   * @param {string} className
   * @param {Record<string, string | number>} [attributes]
   * @returns {(d: string) => void} Sets the path's outline.
   */
  function path(className, attributes = {}) {
    const shape = svg.appendChild(document.createElementNS(SVG, "path"));
    const all = { class: className, fill: "none", ...attributes };
    for (const [name, value] of Object.entries(all)) shape.setAttribute(name, String(value));
    return (d) => shape.setAttribute("d", d);
  }

  /** @param {number[]} shares */
  function onGrid(shares) {
    return area.onPicture(shares).map((fraction) => round(fraction * GRID, 2));
  }

  /** @param {number[]} point In the chart's units. */
  function place(point) {
    return onGrid(area.shares(point));
  }

  return { area, element, path, onGrid, place };
}

/** @type {Record<MarkSpec["type"], (points: number[][]) => string>} */
export const OUTLINES = {
  line: (points) => `M${points.join("L")}`,
  dot: (points) => points.map((point) => `M${point}h0.001`).join(""),
  bar: ([[x1, y1], [x2, y2]]) => `M${x1},${y1}H${x2}V${y2}H${x1}Z`,
  // A Catmull-Rom spline, in Bézier segments.
  curve(points) {
    /**
     * @param {number} n
     * @param {number} way
     */
    const handle = (n, way) => {
      const [before, after] = [Math.max(n - 1, 0), Math.min(n + 1, points.length - 1)];
      return points[n].map((at, axis) => at + (way * (points[after][axis] - points[before][axis])) / (3 * (after - before)));
    };
    return `M${points[0]}${points.slice(1).map((point, n) => `C${handle(n, 1)} ${handle(n + 1, -1)} ${point}`).join("")}`;
  },
};

/**
 * @param {Sheet} sheet
 * @param {{min: number, max: number, mark: MarkSpec}} slider
 * @returns {(value: ?number) => void}
 */
export function markPainter(sheet, { min, max, mark: { type, shapes, color, width } }) {
  const stroke = { stroke: color, "stroke-width": width ?? (type === "dot" ? 10 : 2.5) };
  const set = sheet.path("mark", type === "bar" ? { fill: color } : stroke);
  return (value) => {
    if (value === null) return set("");
    const along = ((value - min) / (max - min)) * (shapes.length - 1);
    const first = Math.min(Math.floor(along), shapes.length - 2);
    const [from, to] = shapes.slice(first, first + 2);
    const points = from.map((point, n) => point.map((at, axis) => at + (along - first) * (to[n][axis] - at)));
    set(OUTLINES[type](points.map((point) => sheet.place(point))));
  };
}

/**
 * @param {Sheet} sheet
 * @param {DrawSpec} spec
 * @returns {(line: (?number)[]) => void}
 */
export function linePainter(sheet, { x, color, width }) {
  const [shade, ink] = [sheet.path("undrawn"), sheet.path("mark", { stroke: color, "stroke-width": width ?? 2.5 })];
  const across = x.map((one) => sheet.area.x.share(one));
  return (line) => {
    let [drawn, undrawn] = ["", ""];
    for (let first = 0, last = 0; first < x.length; first = ++last) {
      const blank = line[first] === null;
      while (last + 1 < x.length && (line[last + 1] === null) === blank) last += 1;
      if (blank) {
        const [left, right] = [across[Math.max(first - 1, 0)], across[Math.min(last + 1, x.length - 1)]];
        undrawn += OUTLINES.bar([sheet.onGrid([left, 0]), sheet.onGrid([right, 1])]);
      } else {
        const points = line.slice(first, last + 1).map((y, n) => sheet.place([x[first + n], Number(y)]));
        drawn += OUTLINES[points.length > 1 ? "line" : "dot"](points);
      }
    }
    shade(undrawn);
    ink(drawn);
  };
}

/**
 * @param {Sheet} sheet
 * @param {PointSpec} spec
 * @param {boolean} dots Whether to mark the points.
 * @returns {(points: number[][]) => void}
 */
export function pointsPainter(sheet, { color, blur, radius }, dots) {
  const paths = [sheet.path("halo", { stroke: "#fff", "stroke-width": 14 }), sheet.path("mark", { stroke: color, "stroke-width": 10 })];
  const veil = div("veil");
  if (blur) sheet.element.prepend(veil);
  veil.style.setProperty("--blur", `${100 * blur}cqw`);
  veil.style.setProperty("--radius", `${100 * radius}cqw`);
  return (points) => {
    const places = points.map((point) => sheet.place(point));
    if (dots) for (const set of paths) set(OUTLINES.dot(places));
    veil.classList.toggle("open", places.length > 0);
    veil.style.setProperty("--at", places.at(-1)?.map((at) => percent(at / GRID)).join(" ") ?? "");
  };
}

/**
 * A square to arrange pictures in, with those that are still unplaced around it.
 * @param {ArrangeSpec} spec
 * @param {HTMLImageElement[]} images
 */
export function makeBoard(spec, images) {
  /** A picture's longer side, as a share of the square's. */
  let size = 0;
  /** @type {number[][]} Where each picture waits, in shares of the square. */
  let homes = [];

  const { labels, ends } = spec;
  const area = makeArea(spec.area);
  const items = images.map((image, n) => div("piece", image, labels[n] && div("name", labels[n])));
  const sides = ends.map((text, n) => div(`edge at-${["left", "right", "bottom", "top"][n]}`, text));
  const square = div("square", div("floor", ...sides), ...items);
  const element = Object.assign(div("board", square), { dir: "ltr" });
  layOut({ small: false, upright: false });

  /**
   * @param {object} screen
   * @param {boolean} screen.small The pictures grow, as far as all of them still fit in the square.
   * @param {boolean} screen.upright They wait in rows under the square, and not in columns on both sides of it.
   */
  function layOut({ small, upright }) {
    size = Math.max(spec.size, small ? Math.min(SMALL_SCREEN_SIZE, 1 / Math.sqrt(items.length)) : 0);
    const pitch = size * 1.1 + (labels.length ? (small ? 0.06 : 0.04) : 0);
    /** @param {string | undefined} label */
    const gap = (label) => (label ? 0.08 : 0.02);
    const inLine = Math.floor(1 / (upright ? size * 1.1 : pitch)) + 1;
    homes = items.map((_, n) => {
      if (upright) return [(n % inLine) / (inLine - 1), -gap(ends[2]) - size * 1.1 - pitch * Math.floor(n / inLine)];
      const [row, out] = [Math.floor(n / 2) % inLine, gap(ends[0] || ends[1]) + pitch * (1 + Math.floor(n / 2 / inLine))];
      return [n % 2 ? 1 + out : -out, 1 - row * pitch];
    });
    /** @param {number} axis */
    const beyond = (axis) => -Math.min(0, ...homes.map((place) => place[axis]));
    const across = 1 + size + 2 * Math.max(beyond(0), ends[0] || ends[1] ? 0.08 : 0);
    for (const [name, share] of Object.entries({ piece: size, across, below: beyond(1) })) {
      element.style.setProperty(`--${name}`, String(share));
    }
    element.classList.toggle("small", small);
  }

  /**
   * @param {number} item
   * @param {number[]} shares
   */
  function put(item, [across, up]) {
    Object.assign(items[item].style, { left: percent(across), top: percent(1 - up) });
    // A picture that is magnified grows towards the middle, and so stays on the screen.
    items[item].style.setProperty("--from", `${percent(clamp(across))} ${percent(clamp(1 - up))}`);
  }

  /** @param {number} item */
  function home(item) {
    return homes[item];
  }

  /** @param {(?number[])[]} places */
  function paint(places) {
    places.forEach((place, item) => put(item, place ? area.shares(place) : homes[item]));
  }

  return { area, items, square, element, layOut, put, paint, size: () => size, home };
}
