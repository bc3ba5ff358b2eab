// The named values with their ages, and a form that sets one by hand.

import { json, repeat, request } from "../lib/api.js";
import { attempt, button, element, fill, find, make, onSubmit, say, write } from "../lib/dom.js";
import { go, isShown, navigation } from "../lib/navigation.js";
import { keepTyped } from "../lib/storage.js";

/** @typedef {{json: string, age: number, for: ?number, expired: boolean}} Value */

const PERIOD_MS = 1000;
const MAX_SHOWN_LETTERS = 120;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;

const form = find("#value-form", HTMLFormElement);
const nameInput = find("[name=value-name]", HTMLInputElement);
const valueInput = find("[name=value]", HTMLInputElement);
const note = element(".note", form);
/** @type {Record<string, Value>} */
let values = {};

/** @param {number} seconds @returns {string} */
function inWords(seconds) {
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} days`;
}

/** @param {string} text A value's JSON. @returns {string} */
const asTyped = (text) => (text.startsWith('"') ? JSON.parse(text) : text);

/**
 * Numbers keep their digits, lists and objects are JSON, and all else is text.
 * @param {string} typed @returns {string}
 */
function asJson(typed) {
  const text = typed.trim();
  if (JSON_NUMBER.test(text) || text === "true" || text === "false") return text;
  try {
    if (/^[[{]/.test(text) && JSON.parse(text)) return text;
  } catch {
    // It only starts as JSON does.
  }
  return JSON.stringify(typed);
}

/** @param {string} name @param {string} text @param {string} lifetime */
async function send(name, text, lifetime = "") {
  await request("POST", lifetime ? `values?for=${lifetime}` : "values", { body: `{${JSON.stringify(name)}: ${text}}` });
  await showValues();
}

/** @param {string} name */
export function startSetting(name) {
  if (!isShown("values")) go("values");
  nameInput.value = name;
  valueInput.value = Object.hasOwn(values, name) ? asTyped(values[name].json) : "";
  nameInput.dispatchEvent(new Event("input"));
  valueInput.focus();
}

async function showValues() {
  if (!isShown("values")) return;
  values = await json("GET", "values?ages");
  const list = element("#values");
  fill(list, Object.keys(values), (name) => {
    const words = make("span", { className: "words" }, make("strong", {}, name), make("span"), make("small"));
    const change = make("button", { type: "button", className: "open", onclick: () => startSetting(name) }, words);
    return make(
      "li",
      {},
      change,
      button("Remove", () => attempt(note, () => send(name, "null")), name),
    );
  });
  for (const [index, { json: text, age, for: lifetime, expired }] of Object.values(values).entries()) {
    const [row, typed] = [list.children[index], asTyped(text)];
    write(
      element(".words span", row),
      typed.length > MAX_SHOWN_LETTERS ? `${typed.slice(0, MAX_SHOWN_LETTERS)}…` : typed,
    );
    const rest = lifetime === null ? "" : expired ? " · has run out" : ` · for ${inWords(lifetime - age)} more`;
    write(element("small", row), `Set ${inWords(age)} ago${rest}`);
    row.className = expired ? "waiting" : "";
  }
}

onSubmit(form, note, async () => {
  const name = nameInput.value.trim();
  await send(name, asJson(valueInput.value), find("select", HTMLSelectElement, form).value);
  form.reset();
  say(note, `Set ${name}.`);
});

keepTyped(nameInput);
keepTyped(valueInput);
navigation.addEventListener("shown", () => showValues().catch(() => {}));
repeat(showValues, PERIOD_MS);
