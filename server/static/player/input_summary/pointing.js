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
export class Pointing {
  /** @type {?Place} */
  #at = null;
  /** @type {?Place} Where the mouse last pressed, or null if it has been lost from view since. */
  #from = null;
  #movesSince = 0;
  /** @type {Place[]} */
  #arrivals = [];
  /** @type {?{place: Place, type: string, id: number, time: number, moves: number}} */
  #held = null;
  #trial = blank();

  /** The kind of pointer that last pressed, on any screen. */
  type = "";

  begin() {
    this.#trial = blank();
  }

  /** @param {PointerEvent} event */
  move(event) {
    if (event.isPrimary === false) return;
    // A busy page hears of several positions at once.
    const all = event.getCoalescedEvents?.() ?? [];
    for (const { clientX: x, clientY: y } of all.length ? all : [event]) {
      const step = this.#at ? between(this.#at, { x, y }) : 0;
      if (this.#at && !step) continue;
      this.#at = { x, y };
      this.#movesSince += 1;
      this.#trial.pointer_moves += 1;
      this.#trial.pointer_path_px += step;
    }
  }

  /** @param {PointerEvent} event */
  down(event) {
    if (event.button || event.isPrimary === false) return;
    const place = (this.#at = { x: event.clientX, y: event.clientY });
    const known = ["mouse", "touch", "pen"].includes(event.pointerType) && event.width !== 0;
    this.type = known ? event.pointerType : "virtual";
    this.#held = { place, type: this.type, id: event.pointerId, time: event.timeStamp, moves: this.#movesSince };
  }

  /**
   * Screen readers and voice control have the browser press a control for them, at its centre. Such a press
   * claims to be a mouse's, but has no click count or no button down.
   * @param {MouseEvent} event
   */
  mousedown(event) {
    if (this.#held?.type === "mouse" && !(event.detail && event.buttons)) this.type = this.#held.type = "virtual";
  }

  /** @param {PointerEvent} event */
  up(event) {
    if (!this.#held || this.#held.id !== event.pointerId) return;
    const { place, type, time, moves } = this.#held;
    this.#held = null;
    this.#trial.presses += 1;
    const last = { pointer_type: type, press_x: Math.round(place.x), press_y: Math.round(place.y) };
    Object.assign(this.#trial, last, { press_ms: Math.max(Math.round(event.timeStamp - time), 0) });
    // A finger or pen is not tracked between presses, so its jumps mean nothing.
    if (type !== "mouse") return this.lose();
    if (this.#from && between(this.#from, place) >= APART_PX) this.#arrive(place, moves);
    [this.#from, this.#movesSince] = [{ x: event.clientX, y: event.clientY }, 0];
  }

  /** Forget the pointer's position, because it left the page or the window changed. */
  lose() {
    this.#at = this.#from = null;
  }

  summary() {
    return { ...this.#trial, pointer_path_px: Math.round(this.#trial.pointer_path_px) };
  }

  /**
   * @param {Place} place
   * @param {number} moves
   */
  #arrive(place, moves) {
    this.#trial.reaches += 1;
    if (moves <= JUMP_MOVES) this.#trial.reaches_jumped += 1;
    if (this.#arrivals.some((earlier) => !between(earlier, place))) this.#trial.reaches_repeated += 1;
    this.#arrivals = [place, ...this.#arrivals.slice(0, REMEMBERED - 1)];
  }
}

function blank() {
  return { pointer_moves: 0, pointer_path_px: 0, presses: 0, reaches: 0, reaches_jumped: 0, reaches_repeated: 0 };
}
