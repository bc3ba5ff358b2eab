// The brightness by time of day.

import { hasStatus } from "../lib/api.js";
import { element, find, labelled, make, onSubmit, removeButton, say } from "../lib/dom.js";
import { announceInput } from "../lib/fields.js";
import { edit, listSlides, playlist, playlistEvents } from "../lib/playlist.js";
import { daysField, daysText } from "../lib/schedule.js";
import { keep, read } from "../lib/storage.js";

/**
 * @typedef {import("../lib/playlist.js").BrightnessEntry} Entry
 * @typedef {Entry & {was: ?number}} Row `was` is its index among the saved entries, and null if it is new.
 */

const EVERY_DAY = Array(7).fill(true);

const form = find("#times", HTMLFormElement);
const list = element("ul", form);
const note = element(".note", form);
/** The saved entries that the rows started from, the rows, and whether any has been changed. */
let state = read("brightness-times", {
  saved: /** @type {Entry[]} */ ([]),
  rows: /** @type {Row[]} */ ([]),
  isTyped: false,
});

/** @param {Row} row @returns {HTMLElement} */
function makeRow(row) {
  const from = make("input", { type: "time", value: row.from.slice(0, 5), required: true });
  from.oninput = () => Object.assign(row, { from: from.value });
  const percent = make("input", { type: "number", min: "0", max: "100", step: "any", required: true });
  percent.value = row.percent === null ? "" : String(Math.round(row.percent * 1e4) / 1e4);
  percent.oninput = () => Object.assign(row, { percent: percent.valueAsNumber });
  const days = make(
    "details",
    { open: row.days.includes(false) },
    make("summary", {}, "Only on some days"),
    daysField(row.days),
  );
  const item = make("li", { className: "span" }, labelled("From", from), labelled("Percent", percent));
  const remove = () => {
    state.rows.splice(state.rows.indexOf(row), 1);
    item.remove();
    element("#add-time").focus();
    announceInput(form);
  };
  item.append(removeButton(remove, "this time"), days);
  return item;
}

function showRows() {
  list.replaceChildren(...state.rows.map(makeRow));
  element("#times-actions").hidden = !state.isTyped;
}

function startAfresh() {
  const saved = playlist.listing?.about.brightness ?? [];
  state = { saved, rows: saved.map((entry, was) => ({ ...structuredClone(entry), was })), isTyped: false };
  keep("brightness-times", null);
  showRows();
}

const hasChangedElsewhere = () => JSON.stringify(playlist.listing?.about.brightness) !== JSON.stringify(state.saved);

function saveRows() {
  if (playlist.listing && hasChangedElsewhere()) {
    state.saved = playlist.listing.about.brightness;
    for (const row of state.rows) row.was = null;
    throw new Error("Somebody else has changed the times meanwhile. Save again to replace theirs, or cancel.");
  }
  const tableOf = (/** @type {Row} */ { from, percent, days, was }) => {
    const old = was === null ? null : state.saved[was];
    const keys = [
      from !== old?.from && ["from", from],
      percent !== old?.percent && ["percent", percent],
      daysText(days) !== daysText(old?.days ?? EVERY_DAY) && ["days", daysText(days) || null],
    ];
    return { was: old && was, keys: keys.filter(Boolean) };
  };
  return edit({ brightness: state.rows.map(tableOf) }, "Changed the brightness times");
}

onSubmit(form, note, async () => {
  await saveRows().catch((error) => (hasStatus(error, 412) ? listSlides().then(saveRows) : Promise.reject(error)));
  startAfresh();
  if (state.rows.length === 1) say(note, "One time alone holds all day and night. Add another that ends it.");
});

form.addEventListener("input", () => {
  state.isTyped = true;
  keep("brightness-times", state);
  element("#times-actions").hidden = false;
});

element("#add-time").onclick = () => {
  const [from, percent] = state.rows.length === 0 ? ["07:00", 100] : ["21:00", 20];
  state.rows.push({ from, percent, days: [...EVERY_DAY], was: null });
  showRows();
  element("li:last-child input", list).focus();
  announceInput(form);
};

element("#times-cancel").onclick = startAfresh;
playlistEvents.addEventListener("listed", () => {
  form.hidden = playlist.hasMistake;
  if (!state.isTyped && hasChangedElsewhere()) startAfresh();
});
showRows();
