/** Summarises the pointer's movements and presses on a trial. watch.js passes it the events. */

/** Closer presses count as being at one place, since a hand can move that far in one frame. */
const APART_PX = 40;
/**
 * A hand needs a tenth of a second or more to reach another place, and is reported many times on the way.
 * A program is reported where it lands, and perhaps once more.
 */
const JUMP_MOVES = 2;
/** Only recent places are compared, since over a long run a hand comes to hit every pixel of a button. */
const REMEMBERED = 12;

/** @typedef {{x: number, y: number}} Place */

/**
 * @param {Place} a
 * @param {Place} b
 */
const between = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** One instance serves all trials, since the movement to a button often starts on the previous screen. */
export function makePointing() {
  /** @type {?Place} */
  let at = null;
  /** @type {?Place} Where the mouse last pressed, or null if it has been lost from view since. */
  let from = null;
  let movesSince = 0;
  /** @type {Place[]} */
  let arrivals = [];
  /** @type {?{place: Place, type: string, id: number, time: number, moves: number}} */
  let held = null;
  let trial = blank();

  /** The kind of pointer that last pressed, on any screen. */
  let lastType = "";

  function begin() {
    trial = blank();
  }

  /** @param {PointerEvent} event */
  function move(event) {
    if (event.isPrimary === false) return;
    // A busy page hears of several positions at once.
    const all = event.getCoalescedEvents?.() ?? [];
    for (const { clientX: x, clientY: y } of all.length ? all : [event]) {
      const step = at ? between(at, { x, y }) : 0;
      if (at && !step) continue;
      at = { x, y };
      movesSince += 1;
      trial.pointer_moves += 1;
      trial.pointer_path_px += step;
    }
  }

  /** @param {PointerEvent} event */
  function down(event) {
    if (event.button || event.isPrimary === false) return;
    const place = (at = { x: event.clientX, y: event.clientY });
    const known = ["mouse", "touch", "pen"].includes(event.pointerType) && event.width !== 0;
    lastType = known ? event.pointerType : "virtual";
    held = { place, type: lastType, id: event.pointerId, time: event.timeStamp, moves: movesSince };
  }

  /**
   * Screen readers and voice control have the browser press a control for them, at its centre. Such a press
   * claims to be a mouse's, but has no click count or no button down.
   * @param {MouseEvent} event
   */
  function mousedown(event) {
    if (held?.type === "mouse" && !(event.detail && event.buttons)) lastType = held.type = "virtual";
  }

  /** @param {PointerEvent} event */
  function up(event) {
    if (!held || held.id !== event.pointerId) return;
    const { place, type, time, moves } = held;
    held = null;
    trial.presses += 1;
    const last = { pointer_type: type, press_x: Math.round(place.x), press_y: Math.round(place.y) };
    Object.assign(trial, last, { press_ms: Math.max(Math.round(event.timeStamp - time), 0) });
    // A finger or pen is not tracked between presses, so its jumps mean nothing.
    if (type !== "mouse") return lose();
    if (from && between(from, place) >= APART_PX) arrive(place, moves);
    [from, movesSince] = [{ x: event.clientX, y: event.clientY }, 0];
  }

  /** Forget the pointer's position, because it left the page or the window changed. */
  function lose() {
    at = from = null;
  }

  function summary() {
    return { ...trial, pointer_path_px: Math.round(trial.pointer_path_px) };
  }

  /**
   * @param {Place} place
   * @param {number} moves
   */
  function arrive(place, moves) {
    trial.reaches += 1;
    if (moves <= JUMP_MOVES) trial.reaches_jumped += 1;
    if (arrivals.some((earlier) => !between(earlier, place))) trial.reaches_repeated += 1;
    arrivals = [place, ...arrivals.slice(0, REMEMBERED - 1)];
  }

  return { begin, move, down, mousedown, up, lose, summary, type: () => lastType };
}

function blank() {
  return { pointer_moves: 0, pointer_path_px: 0, presses: 0, reaches: 0, reaches_jumped: 0, reaches_repeated: 0 };
}
