/** Identifies the key that was pressed, with any keyboard layout or input method. */

/** @type {Record<string, [string, number]>} What a US keyboard types at these places, and its key code. */
const US = {
  Space: [" ", 32], Semicolon: [";", 186], Equal: ["=", 187], Comma: [",", 188], Minus: ["-", 189], Period: [".", 190],
  Slash: ["/", 191], Backquote: ["`", 192], BracketLeft: ["[", 219], Backslash: ["\\", 220], BracketRight: ["]", 221],
  Quote: ["'", 222], NumpadAdd: ["+", 107], NumpadSubtract: ["-", 109], NumpadEnter: ["Enter", 13],
};

/**
 * @param {string} code A key's place on the keyboard.
 * @returns {[string, number]}
 */
function placed(code) {
  const sign = /^(?:Key|Digit|Numpad)(.)$/.exec(code)?.[1];
  return sign ? [sign.toLowerCase(), sign.charCodeAt(0)] : (US[code] ?? [code, 0]);
}

/**
 * Returns `event.key`. If an input method has hidden that, returns what a US keyboard has at the same position.
 * @param {KeyboardEvent} event
 * @returns {string}
 */
export function keyOf({ key, code }) {
  return code && ["Process", "Unidentified"].includes(key) ? placed(code)[0] : key;
}

/**
 * The key counts as what it types. A layout such as Russian or Hebrew cannot type F, and its keyboards have the Latin
 * letters printed where a US keyboard has them, so there the key counts by its place.
 * @param {KeyboardEvent} event
 * @param {string[]} keys
 * @returns {number} Which of `keys` was pressed, or -1.
 */
export function keyAmong(event, keys) {
  const typed = keyOf(event).toLowerCase();
  const wanted = keys.map((key) => key.toLowerCase() || null);
  if (wanted.includes(typed) || /^[a-z0-9]$/.test(typed)) return wanted.indexOf(typed);
  const [sign, keyCode] = placed(event.code);
  // Hebrew types / at the place of Q, and Dvorak types ' there. Only the key code says which of them is still Q.
  const moved = /^[ -~]+$/.test(typed) && (event.shiftKey || ![0, 229, keyCode].includes(event.keyCode));
  return moved ? -1 : wanted.indexOf(sign.toLowerCase());
}

/**
 * Whether the key belongs to a word that an input method is composing in a text field.
 * @param {KeyboardEvent} event
 */
export function composing({ target, isComposing, keyCode }) {
  // Safari ends a composition before the Enter that confirms it, which only its key code gives away.
  return (isComposing || keyCode === 229) && target instanceof Element && target.matches("textarea, [type=text]");
}

/**
 * Whether the key is pressed with Control, Command or Alt, and so is meant for the browser.
 * @param {KeyboardEvent} event
 */
export function isShortcut(event) {
  return event.ctrlKey || event.metaKey || event.altKey;
}
