/** A matrix question: several statements that are rated on one scale. */

import { say } from "../config.js";
import { el, focusOn } from "../dom.js";
import { clearButton } from "./clear.js";
import { crowded, ruler } from "./labels.js";

/** In less room than this, a statement needs a line of its own. */
const TABLE_PX = 560;

/**
 * @param {import("./fields.js").Question} question
 * @returns {number[]} The whole numbers of a scale or a matrix.
 */
export function pointsOf({ min, max }) {
  return Array.from({ length: Number(max) - Number(min) + 1 }, (_, i) => Number(min) + i);
}

/** @type {import("./fields.js").Maker} */
export function matrix(question, index, log) {
  const { options, rows: statements = [], required } = question;
  const points = pointsOf(question);
  const named = options.length === points.length;
  const ends = points.map((_, place) => (named ? "" : (options[[0, points.length - 1].indexOf(place)] ?? "")));
  const names = named ? options : points.map(String);
  const heads = names.map((name, place) => [ends[place], name].filter(Boolean).join("\n"));

  const rows = statements.map((statement, row) => {
    const inputs = points.map((value, place) => {
      /** @param {Event} event */
      const onclick = (event) => log("field", { row, value }, event);
      return el("input", { type: "radio", name: `field${index}-${row}`, ariaLabel: `${statement}: ${heads[place]}`, onclick });
    });
    const cells = inputs.map((input, place) => {
      const words = [names[place], ends[place]].filter(Boolean).map((text) => el("span", {}, text));
      return el("td", {}, el("label", {}, input, ...words));
    });
    const note = el("p", { className: "problem" });
    /** @param {Event} event */
    const clear = (event) => {
      set(null);
      log("field", { row, value: null, cleared: true }, event);
      focusOn(inputs[0]);
    };
    const extra = !required && el("td", { className: "extra" }, clearButton(statement, clear));
    const line = el("tr", { oninput: () => mark(false) }, el("th", { scope: "row" }, statement, note), ...cells, extra);
    const value = () => points[inputs.findIndex((input) => input.checked)] ?? null;
    /** @param {?number} point */
    const set = (point) => {
      inputs.forEach((input, place) => (input.checked = points[place] === point));
      mark(false);
    };
    /** @param {boolean} skipped */
    const mark = (skipped) => {
      line.classList.toggle("skipped", skipped);
      line.classList.toggle("answered", value() !== null);
      note.textContent = skipped ? say("required") : "";
      for (const input of inputs) input.ariaInvalid = skipped ? "true" : null;
    };
    return { line, first: inputs[0], value, set, mark };
  });

  // The label of an end may reach over its neighbours, which have none.
  const poles = ends.map((text) => el("span", {}, text));
  const labels = names.map((text) => el("span", {}, text));
  const tops = labels.map((label, place) => el("th", { scope: "col" }, ends[place] && el("div", { className: "pole" }, poles[place]), label));
  const head = el("thead", {}, el("tr", {}, el("td"), ...tops, !required && el("td", { className: "extra" })));
  const table = el("table", {}, head, el("tbody", {}, ...rows.map(({ line }) => line)));
  /** @param {number} width */
  const layOut = (width) => {
    // Use the first layout that fits: a table, each statement above its scale, or a list with a label on every line.
    for (const layout of width < TABLE_PX ? ["wrapped", "listed"] : ["", "wrapped", "listed"]) {
      table.className = layout;
      if (layout === "listed" || !crowded([...poles, ...labels], table)) break;
    }
    table.style.setProperty("--head", `${head.offsetHeight}px`);
  };

  /** @returns {(?number)[]} */
  const value = () => rows.map((row) => row.value());
  return {
    element: el("div", {}, ruler(layOut), table),
    value,
    parts: value,
    restore: (/** @type {(?number)[]} */ kept) => rows.forEach((row, n) => row.set(kept[n])),
    problem: () => (required && value().includes(null) ? say("rows_required") : ""),
    warning: () => (table.querySelector(".skipped") ? say("rows_required") : ""),
    mark() {
      for (const row of rows) row.mark(required && row.value() === null);
      return rows.find((row) => row.value() === null)?.first;
    },
  };
}
