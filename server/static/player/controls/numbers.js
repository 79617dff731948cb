/** Reading a typed number as the participant's language writes it. */

/** The zeros of Arabic, Persian, Devanagari, Bengali and Thai, each followed by its other nine digits. */
const DIGITS = /[\u0660-\u0669\u06f0-\u06f9\u0966-\u096f\u09e6-\u09ef\u0e50-\u0e59]/g;
const ZEROS = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50];
/** Invisible marks of direction. */
const MARKS = /[\u061c\u200e\u200f]/g;
/** One separator before three digits is ambiguous: 1,500 is 1500 in London and 1.5 in Berlin. */
const TWO_WAYS = /^([+-]?[1-9]\d{0,2})([.,])(\d{3})$/;
/** Digits grouped in threes, or in the Indian way, with one separator throughout and another before any fraction. */
const GROUPED = /^([+-]?[1-9](?:\d{0,2}(?:([., '])\d{3})(?:\2\d{3})*|\d?(?:,\d\d)+,\d{3}))(?:([.,])(\d+))?$/;
/** The percent sign, and the word for it in the bundled languages and those that run from right to left. */
const PERCENT = /[%٪％]|per ?cent|prozent|pour ?cent|por ?c(?:ent|iento)|百分|אחוז|مئوي|بالم(?:ائ|ئ)ة|درصد|فیصد/i;

/**
 * Typed text with its digits, marks and minus sign in ASCII.
 * @param {string} text
 * @returns {string}
 */
export function asciiDigits(text) {
  /** @param {number} code */
  const value = (code) => code - Math.max(...ZEROS.filter((zero) => zero <= code));
  return text
    .normalize("NFKC")
    .replace(DIGITS, (digit) => String(value(digit.charCodeAt(0))))
    .replace(/[\u066b\u3002]/g, ".")
    .replace(/[\u066c\u2019]/g, "'")
    .replace(/[\u2212\u2013\u30fc]/g, "-")
    .replace(MARKS, "");
}

/**
 * The units that may be typed with a number. Any other could change what it means, as in "5k" or "70 in".
 * @param {{text: string, unit?: string, min: ?number, max: ?number}} question
 * @param {string} prompt What the trial asks, above the question.
 * @returns {string[]}
 */
export function unitsOf({ text, unit, min, max }, prompt) {
  const asked = unit ?? `${text} ${prompt}`;
  // Where a fraction of 1 is wanted, "0.5%" is not 0.5.
  const percentage = unit ? PERCENT.test(unit) : (PERCENT.test(asked) && max !== 1) || (min === 0 && max === 100);
  const named = unit ?? /[([（]([^\s\d()[\]（）]+)[)\]）]/.exec(text)?.[1];
  const words = percentage ? ["%", "٪", "percent", "per cent", PERCENT.exec(asked)?.[0]] : [];
  return [named, ...words].flatMap((one) => one?.trim() || []);
}

/**
 * @param {string} text
 * @param {string[]} units
 * @returns {string} The text without one of them, which may follow the number or stand before it.
 */
export function withoutUnit(text, units) {
  /** @param {string} words */
  const plain = (words) => words.normalize("NFKC").replace(MARKS, "").trim().toLowerCase();
  const [, sign, typed] = /^([-−+]?)(.*)$/s.exec(plain(text)) ?? [];
  for (const unit of units.map(plain)) {
    if (typed.endsWith(unit)) return sign + typed.slice(0, -unit.length);
    if (typed.startsWith(unit) && !/^[\d.,]/.test(unit)) return sign + typed.slice(unit.length).trim();
  }
  return text;
}

/** @param {string} language */
function decimalMark(language) {
  try {
    return new Intl.NumberFormat(language, { numberingSystem: "latn" }).format(0.5)[1];
  } catch {
    return "";
  }
}

/**
 * Every number that a text may mean: none, one, or two (the whole number first) if the participant must be asked.
 * @param {string} text
 * @param {string[]} [languages] The study's and the browser's. They resolve an ambiguity only if they agree.
 * @returns {number[]}
 */
export function readings(text, languages = [document.documentElement.lang, navigator.language]) {
  const typed = asciiDigits(text).trim();
  const [, before, mark, after] = TWO_WAYS.exec(typed) ?? [];
  if (mark) {
    const [whole, fraction] = [Number(before + after), Number(`${before}.${after}`)];
    const marks = languages.map(decimalMark);
    if (text.includes("\u066b") || marks.every((one) => one === mark)) return [fraction];
    // Speakers of many languages take English studies in English browsers, so English alone settles nothing.
    const native = languages.some((language) => !/^en\b/i.test(language));
    return native && marks.every((one) => one && one !== mark) ? [whole] : [whole, fraction];
  }
  if (/^[+-]?(\d+[.,]?\d*|[.,]\d+)$/.test(typed)) return [Number(typed.replace(",", "."))];
  const [, whole, , point, fraction = "0"] = GROUPED.exec(typed) ?? [];
  return whole && !(point && whole.includes(point)) ? [Number(`${whole.replace(/[., ']/g, "")}.${fraction}`)] : [];
}

/**
 * @param {number} number
 * @returns {string} A way to type it, in the study's language, that has one reading.
 */
export function plainly(number) {
  const text = String(number).replace(".", decimalMark(document.documentElement.lang) || ".");
  return readings(text).length > 1 ? `${text}0` : text;
}
