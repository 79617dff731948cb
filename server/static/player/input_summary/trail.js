/** Logs every position of the pointer on a trial, for studies with `pointer_trails`. */

import { timeOf } from "../timing/time.js";

/** As many as fit the size that the server allows an event. */
const POINTS_AN_EVENT = 120;
const EVENT_MS = 3000;
/** Over three minutes of unbroken movement at 60 frames a second. */
const POINTS_A_TRIAL = 12_000;
const BOXES = 24;

/** @param {import("../steps.js").Log} log */
export function makeTrail(log) {
  /** @type {number[][]} */
  let points = [];
  let start = 0;
  let laidOut = {};
  let left = POINTS_A_TRIAL;

  /** @param {PointerEvent} event */
  function add(event) {
    if (!event.isPrimary || left-- <= 0) return;
    const time = timeOf(event);
    if (points.length === POINTS_AN_EVENT || time - start > EVENT_MS) flush();
    if (!points.length) [start, laidOut] = [time, layout()];
    const ms = Math.max(time - start, 0);
    points.push([ms, event.clientX, event.clientY, event.buttons & 1].map(Math.round));
  }

  /** Also called when the page scrolls or changes size, so that one layout holds for all of an event's points. */
  function flush() {
    if (points.length) log("trail", { ...laidOut, points }, start);
    points = [];
  }

  return { add, flush };
}

function layout() {
  /** @param {string} selector */
  const boxes = (selector) =>
    [...document.querySelectorAll(selector)]
      .map((element) => element.getBoundingClientRect())
      .filter((box) => box.width && box.bottom > 0 && box.top < innerHeight)
      .slice(0, BOXES)
      .map((box) => [box.left, box.top, box.width, box.height].map(Math.round));
  return {
    window: [innerWidth, innerHeight],
    pictures: boxes(".pictures .picture").slice(0, BOXES / 3),
    controls: boxes(".controls :is(button, fieldset, .track, .square)"),
  };
}
