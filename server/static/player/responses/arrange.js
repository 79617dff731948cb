/** Move pictures into a square: by dragging, or by the arrow keys. */

import { say } from "../config.js";
import { isShortcut } from "../controls/keys.js";
import { ruler } from "../controls/labels.js";
import { makeSampler } from "../controls/sampler.js";
import { el, focusOn } from "../dom.js";
import { answering } from "../marks/answering.js";
import { nudged, spoken } from "../marks/pen.js";
import { makeBoard } from "../marks/sketch.js";

const STEP = [0.01, 0.01];
/** A phone, held either way. */
const SMALL = "(max-width: 40em), (max-height: 479px)";

/**
 * @param {import("../marks/sketch.js").ArrangeSpec & {questions: import("../controls/questions.js").Asked}} spec
 * @param {import("../trial.js").Host} host
 * @returns {import("../trial.js").Widget}
 */
export function arrange(spec, { frames, accepts, log, keep }) {
  const pictures = frames.map((frame) => frame[frame.length - 1]);
  const board = makeBoard(spec, pictures.map((image) => Object.assign(image, { alt: "" })));
  /** @type {(?number[])[]} */
  const places = keep("value", () => places) ?? pictures.map(() => null);
  const said = el("div", { className: "unseen", role: "status" });
  let onTop = 0;

  const samplers = board.items.map((piece, item) => {
    const sampler = makeSampler((event) => log("place", { item, x: places[item]?.[0], y: places[item]?.[1] }, event));
    /**
     * @param {number[]} shares
     * @param {Event} event
     */
    const move = (shares, event) => {
      board.put(item, board.area.shares((places[item] = board.area.at(shares))));
      complain("");
      sampler.moved(event);
    };
    /** @param {PointerEvent} event */
    const under = (event) => board.area.under(event, board.square.getBoundingClientRect());
    const now = () => (places[item] ? board.area.shares(places[item]) : board.home(item));

    const ariaLabel = spec.labels[item] || say("piece", { number: item + 1 });
    Object.assign(piece, { tabIndex: 0, role: "application", ariaLabel });
    piece.onfocus = () => (piece.style.zIndex = String((onTop += 1)));
    piece.onpointerdown = (grab) => {
      if (grab.button || piece.onpointermove || !accepts(grab)) return;
      const offset = under(grab).map((at, axis) => at - now()[axis]);
      piece.setPointerCapture(grab.pointerId);
      focusOn(piece);
      piece.classList.add("held");
      piece.onpointermove = (event) => {
        if (event.pointerId !== grab.pointerId || !accepts(event)) return;
        const shares = under(event).map((at, axis) => at - offset[axis]);
        // Until its centre is over the floor it only follows the pointer, and would go back if dropped.
        if (places[item] || shares.every((share) => Math.abs(share - 0.5) <= (1 + board.size()) / 2)) move(shares, event);
        else board.put(item, shares);
      };
      piece.onlostpointercapture = () => {
        piece.onpointermove = null;
        piece.classList.remove("held");
        board.put(item, now());
        sampler.flush();
      };
    };
    piece.onkeydown = (event) => {
      const to = nudged(now(), event, STEP);
      if (!to || isShortcut(event) || !accepts(event)) return;
      event.preventDefault();
      move(to, event);
      said.textContent = spoken(to);
    };
    piece.onkeyup = piece.onblur = sampler.flush;
    return sampler;
  });
  const { element, complain, read } = answering(spec.questions, { log, keep }, board.element, said);
  const layOut = () => {
    const small = matchMedia(SMALL).matches;
    board.layOut({ small, upright: small && innerWidth < innerHeight });
    board.paint(places);
  };
  layOut();
  return {
    element: el("div", {}, ruler(layOut), element),
    hint: say("arrange_hint"),
    read() {
      for (const sampler of samplers) sampler.flush();
      return read(places, places.includes(null) && say("arrange_rest"));
    },
  };
}
