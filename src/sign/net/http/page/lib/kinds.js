// The kinds of slide, and the fields of each one's form.

/**
 * @typedef {object} Field
 * @property {string} key The playlist's key that it sets.
 * @property {string} label
 * @property {"words" | "line" | "number" | "choice" | "color" | "file" | "place"} type
 * @property {string} [usual] What holds if the key is left out.
 * @property {string} [off] The value that means the same as leaving the key out.
 * @property {string[][]} [choices] Each value, with its label. A line offers them as buttons.
 * @property {"picture" | "font" | "text"} [files] The kind of file to choose from.
 * @property {string} [hint]
 *
 * @typedef {object} Kind
 * @property {string} name
 * @property {string} about
 * @property {string} start What its own key holds in a new slide.
 * @property {Field[]} fields
 */

/** @param {string[]} words @returns {string[][]} */
const asChoices = (...words) => words.map((word) => [word, word[0].toUpperCase() + word.slice(1)]);

export const COLORS = asChoices(
  ...["white", "amber", "yellow", "orange", "red", "pink", "magenta", "purple", "blue", "cyan", "green", "black"],
);

/** @type {Field} */
export const BACKGROUND = { key: "background", label: "Background", type: "color", usual: "None", off: "none" };

/** @type {Field[]} */
const MOTION = [
  { key: "scroll", label: "Scroll", type: "choice", usual: "Still", choices: asChoices("left", "right", "up", "down") },
  { key: "speed", label: "Dots a second", type: "number", usual: "30; 0 is still" },
];

/** @type {Field[]} */
const WORDS = [
  { key: "color", label: "Colour", type: "color", usual: "White" },
  BACKGROUND,
  ...MOTION,
  { key: "font", label: "Font", type: "file", files: "font", usual: "Largest that fits" },
  { key: "font_size", label: "Letter height", type: "number", usual: "In dots" },
  { key: "align", label: "Align", type: "choice", usual: "Centre", off: "center", choices: asChoices("left", "right") },
  {
    key: "effect",
    label: "Effect",
    type: "choice",
    usual: "None",
    off: "none",
    choices: asChoices("blink", "reverse"),
  },
];

/** @type {Field[]} */
export const LENGTH = [
  { key: "seconds", label: "Seconds", type: "number", usual: "Automatic" },
  { key: "passes", label: "Or times it scrolls past", type: "number", usual: "Automatic" },
];

/** @type {Field} */
export const PLACE = { key: "window", label: "Its place, in dots", type: "place" };

/** @type {Record<string, Kind>} Each kind, by the key that makes a slide of it. */
export const KINDS = {
  text: {
    name: "Text",
    about: "Words, still or scrolling",
    start: "",
    fields: [{ key: "text", label: "Words", type: "words" }, ...WORDS],
  },
  picture: {
    name: "Picture",
    about: "A logo, a photo, an animation or a folder of them",
    start: "",
    fields: [
      { key: "picture", label: "Picture", type: "file", files: "picture" },
      {
        key: "fit",
        label: "Size",
        type: "choice",
        usual: "Show all of it",
        off: "fit",
        choices: [
          ["fill", "Fill and crop"],
          ["stretch", "Stretch"],
          ["1:1", "Dot for dot"],
        ],
      },
      BACKGROUND,
      ...MOTION,
      {
        key: "shuffle",
        label: "Order of a folder",
        type: "choice",
        usual: "By name",
        off: "false",
        choices: [["true", "Shuffled"]],
      },
    ],
  },
  clock: {
    name: "Clock",
    about: "The time or the date",
    start: "%H:%M",
    fields: [
      {
        key: "clock",
        label: "Format",
        type: "line",
        choices: [
          ["%H:%M", "18:30"],
          ["%-I:%M %p", "6:30 PM"],
          ["%H:%M:%S", "18:30:05"],
          ["%a %-d %b", "Thu 24 Dec"],
        ],
      },
      ...WORDS,
      { key: "language", label: "Language of days and months", type: "line", usual: "Such as de or fr" },
    ],
  },
  template: {
    name: "Live value",
    about: "Words with a temperature, a price or a score in them",
    start: "",
    fields: [
      { key: "template", label: "Words", type: "words", hint: "Put a value's name in double braces: {{ price }} €" },
      ...WORDS,
    ],
  },
  countdown: {
    name: "Countdown",
    about: "The time that is left until something",
    start: "",
    fields: [
      { key: "countdown", label: "Until", type: "line", hint: "Such as 2027-03-01 18:00, or 18:00 for every day" },
      {
        key: "format",
        label: "Format",
        type: "line",
        usual: "1d 02:03:04",
        choices: [
          ["%d days", "Days"],
          ["%H:%M", "Hours"],
          ["%M:%S", "Minutes"],
        ],
      },
      { key: "at_zero", label: "Words at zero", type: "line", usual: "00:00" },
      ...WORDS,
    ],
  },
  file: {
    name: "Text file",
    about: "Whatever a file says just then",
    start: "",
    fields: [{ key: "file", label: "File", type: "file", files: "text" }, ...WORDS],
  },
};

/** @param {object} keys @returns {string | undefined} The table's kind. A slide that has parts is of none. */
export const kindOf = (keys) => Object.keys(KINDS).find((key) => key in keys);

/** @param {Record<string, unknown>} keys @param {Record<string, unknown>[]} parts @returns {string} */
export function titleOf(keys, parts = []) {
  const kind = kindOf(keys);
  if (!kind) return parts.map((part) => titleOf(part)).join(" + ") || "Several things";
  if (kind === "clock") return "Clock";
  const words = String(keys[kind]).slice(0, 200).replace(/\s+/g, " ").trim();
  return kind === "countdown" ? `Countdown to ${words}` : words || KINDS[kind].name;
}
