// Makes the controls of a slide's form. Each notes only what has been changed, so that all else stays in the file.

import { button, labelled, make } from "./dom.js";
import { COLORS, KINDS } from "./kinds.js";
import { playlist } from "./playlist.js";
import { ACCEPTED, folder, onChosen, store } from "./uploads.js";

/**
 * @typedef {import("./kinds.js").Field} Field
 * @typedef {string | number | boolean | string[] | null} Change A key's new value, or null to remove it.
 * @typedef {{keys: import("./playlist.js").Keys, changes: Record<string, Change>}} Table A slide or a part.
 */

/** The choice that turns the list of pictures into a line for a template. */
const BY_VALUE = "{{ icon }}.png";

/** @param {Table} table @param {string} key @returns {string} */
export const textOf = ({ keys, changes }, key) => String((key in changes ? changes[key] : keys[key]) ?? "");

/** @param {Table} table @param {string} key @param {Change} value An empty one removes the key. */
export function change(table, key, value) {
  if (key in table.keys ? String(value ?? "") === String(table.keys[key]) : !(key in KINDS) && (value ?? "") === "") {
    delete table.changes[key];
  } else {
    table.changes[key] = value === "" && !(key in KINDS) ? null : value;
  }
}

/** @param {HTMLElement} control Tells the form that a script has changed it. */
export const announceInput = (control) => control.dispatchEvent(new Event("input", { bubbles: true }));

/**
 * @param {Field} field @param {Table} table
 * @param {Record<string, unknown>} inherited The keys that hold where the table has none of its own.
 * @returns {HTMLElement}
 */
export function makeField(field, table, inherited) {
  const usual = field.key in inherited ? `${inherited[field.key]} (shared)` : (field.usual ?? "Choose…");
  const isTemplate = field.files === "picture" && /\{[{%]/.test(textOf(table, field.key));
  // Where the key is inherited, leaving it out no longer switches it off.
  const off = field.off && field.key in inherited ? [[field.off, field.usual ?? ""]] : [];
  if (field.type === "place") return placeField(field, table);
  if (field.type === "color") return colorField(field, table, usual, [...off, ...COLORS]);
  if (field.type === "file" && !isTemplate) return fileField(field, table, usual);
  if (field.type === "choice")
    return labelled(field.label, select(field, table, usual, [...off, ...(field.choices ?? [])]));
  const hint = isTemplate ? "A value in double braces chooses the file." : field.hint;
  return typedField({ ...field, hint }, table, field.key in KINDS ? "" : usual);
}

/** @param {Field} field @param {Table} table @param {string} placeholder @returns {HTMLElement} */
function typedField({ key, label, type, hint, choices = [] }, table, placeholder) {
  const control = type === "words" ? make("textarea", { rows: 2 }) : make("input", { autocapitalize: "off" });
  Object.assign(control, { name: key, value: textOf(table, key), placeholder, required: key in KINDS });
  if (type === "number") control.inputMode = "decimal";
  control.oninput = () => {
    const number = type === "number" && control.value.trim() ? Number(control.value.replace(",", ".")) : NaN;
    change(table, key, Number.isFinite(number) ? number : control.value);
  };
  if (type === "number") return labelled(label, control);
  const setTo = (/** @type {string} */ value) => {
    control.value = value;
    announceInput(control);
  };
  const row = make("div", { className: "wide" }, labelled(label, control));
  if (hint) row.append(make("small", {}, hint));
  const suggestions = choices.map(([value, words]) => button(words, () => setTo(value)));
  if (suggestions.length > 0) row.append(make("div", { className: "chips" }, ...suggestions));
  if (key === "countdown") {
    const calendar = make("input", { type: "datetime-local" });
    calendar.oninput = () => calendar.value && setTo(calendar.value.replace("T", " "));
    row.append(labelled("Or pick a day and a time", calendar));
  }
  return row;
}

/**
 * @param {Field} field @param {Table} table @param {string} usual @param {string[][]} choices
 * @returns {HTMLSelectElement}
 */
function select({ key }, table, usual, choices) {
  const options = [["", usual], ...choices].map(([value, words]) => new Option(words, value));
  const control = make("select", { name: key, required: key in KINDS });
  for (const option of options) control.add(option);
  choose(control, textOf(table, key));
  control.oninput = () => change(table, key, control.value === "true" ? true : control.value);
  // Some ways of choosing, such as those of assistive tools, announce only a change.
  control.addEventListener("change", () => announceInput(control));
  return control;
}

/**
 * Selects a value, which is added to the list if that lacks it.
 * @param {HTMLSelectElement} control @param {string} value
 */
function choose(control, value) {
  if (![...control.options].some((option) => option.value === value)) control.add(new Option(value, value));
  control.value = value;
}

/** @param {Field} field @param {Table} table @param {string} usual @param {string[][]} colors */
function colorField(field, table, usual, colors) {
  const control = select(field, table, usual, colors);
  const mixer = make("input", {
    type: "color",
    value: /^#[0-9a-f]{6}$/i.test(control.value) ? control.value : "#ffffff",
  });
  mixer.setAttribute("aria-label", `Mix another ${field.label.toLowerCase()}`);
  mixer.onchange = () => {
    choose(control, mixer.value);
    announceInput(control);
  };
  return make("div", { className: "pair" }, labelled(field.label, control), mixer);
}

/** @param {Field} field @param {Table} table @param {string} usual @returns {HTMLElement} */
function fileField(field, table, usual) {
  const kind = field.files ?? "picture";
  const choices = folder.files.filter((file) => file.kind === kind).map(({ name }) => [name, name]);
  if (kind === "font") {
    const builtIn = (playlist.listing?.about.fonts ?? []).map((name) => [name, name]);
    return labelled(field.label, select(field, table, usual, [...choices, ...builtIn]));
  }
  if (kind === "picture") {
    choices.push(...folder.folders.map((name) => [name, `All in the folder ${name}`]));
    choices.push([".", "All of these in turn"], [BY_VALUE, "Chosen by a value…"]);
  }
  const control = select(field, table, usual, choices);
  const chooser = make("input", { type: "file", accept: ACCEPTED[kind] });
  const note = make("p", { className: "note" });
  note.setAttribute("role", "status");
  const upload = make("label", { className: "button" }, "Upload…", chooser);
  const row = make(
    "div",
    { className: "wide" },
    make("div", { className: "pair" }, labelled(field.label, control), upload),
    note,
  );
  onChosen(chooser, note, async ([file]) => {
    control.setCustomValidity("Wait until the file has been sent.");
    choose(control, await store(file, note).finally(() => control.setCustomValidity("")));
    announceInput(control);
  });
  control.onchange = () => control.value === BY_VALUE && row.replaceWith(makeField(field, table, {}));
  return row;
}

/**
 * Makes four numbers of the keys `at` and `window`.
 * @param {Field} field @param {Table} table @returns {HTMLElement}
 */
function placeField({ label }, table) {
  const row = make("fieldset", { className: "wide place" }, make("legend", {}, label));
  for (const [key, separator, ...names] of [
    ["at", ",", "From left", "From top"],
    ["window", "x", "Width", "Height"],
  ]) {
    const numbers = textOf(table, key).match(/-?\d+/g) ?? [];
    const inputs = names.map((_, index) => make("input", { type: "number", value: numbers[index] ?? "" }));
    for (const [index, input] of inputs.entries()) {
      input.oninput = () => {
        const typed = inputs.map(({ value }) => value);
        change(table, key, typed.some(Boolean) ? typed.map((value) => value || "0").join(separator) : "");
      };
      row.append(labelled(names[index], input));
    }
  }
  return row;
}
