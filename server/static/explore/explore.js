// Draws the wave again whenever a control changes.

import { segments } from "./geometry.js";

/** @typedef {import("./geometry.js").Segment} Segment */

const form = document.forms[0];
/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} name */
const control = (name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));

/** @param {Segment[] | null} drawn */
function reading(drawn) {
  if (!drawn) {
    return "The quadratic correction has no solution here: the wave bends too sharply for lines this long. " +
      "Shorten them, or lower the amplitude.";
  }
  const lengths = drawn.map(({ bottom, top }) => top - bottom);
  const ratio = Math.max(...lengths) / Math.min(...lengths);
  if (ratio < 1 + 1e-9) return "All the lines are the same length.";
  return `The longest line is ${ratio.toFixed(ratio < 1.005 ? 4 : 2)} times as long as the shortest.`;
}

/** @param {Segment} segment */
function line({ x, bottom, top }) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", "line");
  for (const [name, value] of Object.entries({ x1: x, x2: x, y1: -bottom, y2: -top })) {
    made.setAttribute(name, String(value));
  }
  return made;
}

function draw() {
  const settings = {
    amplitude: control("amplitude").valueAsNumber,
    length: control("line-length").valueAsNumber,
    correction: control("correction").value,
    weight: control("weight").valueAsNumber,
  };
  for (const output of form.querySelectorAll("output")) {
    const slider = control(output.htmlFor.value);
    output.value = slider.valueAsNumber.toFixed(slider.id === "weight" ? 2 : 1);
  }
  const drawn = segments(settings);
  const plain = segments({ ...settings, weight: 0 }) ?? [];
  // The limits have room for the largest weight, so that they stay put while it changes.
  const largest = segments({ ...settings, weight: Number(control("weight").max) }) ?? plain;
  const reach = 0.1 + Math.max(2.8, ...largest.map(({ top }) => top));
  element("wave").setAttribute("viewBox", `-3.3 ${-reach} 6.6 ${2 * reach}`);

  const flat = control("flat").checked;
  /** @param {Segment} segment */
  const levelled = ({ x, bottom, top }) => ({ x, bottom: (bottom - top) / 2, top: (top - bottom) / 2 });
  element("lines").replaceChildren(...(drawn ?? plain).map((one) => line(flat ? levelled(one) : one)));
  const curve = Array.from({ length: 201 }, (_, n) => Math.PI * (n / 100 - 1))
    .map((x) => `${x},${-settings.amplitude * Math.sin(x)}`);
  element("curve").setAttribute("points", control("guide").checked ? curve.join(" ") : "");
  element("reading").textContent = reading(drawn);
}

form.addEventListener("input", draw);
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("reset", () => setTimeout(draw)); // the controls change after the event
draw();
