// The rotation: a row for each slide, and what can be done to it.

import { hasStatus } from "../lib/api.js";
import { attempt, button, element, fill, find, labelled, make, write } from "../lib/dom.js";
import { keptDrafts, newDraft, titleOfDraft } from "../lib/drafts.js";
import { KINDS, kindOf, titleOf } from "../lib/kinds.js";
import { go, isShown, navigation } from "../lib/navigation.js";
import { edit, listSlides, playlist, playlistEvents } from "../lib/playlist.js";
import { showPreviewIn, thumbnail } from "../lib/previews.js";
import { onSignUpdate, sign } from "../lib/sign.js";
import { changeSlide, openForm } from "./slide_form.js";

/** @typedef {import("../lib/playlist.js").Slide} Slide */

/** A list of more slides than this gets a search, and a way to move a slide far. */
const LONG_LIST = 10;

const list = element("#slides");
const search = find("#search", HTMLInputElement);
const menu = make("div", { className: "menu" });
/** @type {string[]} The words that each row last had about its state. */
let states = [];
let isChanging = false;

/** @param {Slide} slide @returns {string} */
function describe({ keys, parts }) {
  const kind = kindOf(keys);
  const length = keys.seconds ? `${keys.seconds} s` : keys.passes && `${keys.passes} ×`;
  const facts = [kind ? KINDS[kind].name : `${parts.length} parts`, length, keys.days, keys.hours, keys.dates];
  return facts.filter(Boolean).join(" · ");
}

/** @param {Slide} slide @param {number} index @returns {HTMLElement} */
function makeRow(slide, index) {
  const fault = make("small", { className: "problem" });
  const words = make(
    "span",
    { className: "words" },
    make("strong", {}, `${index + 1}. ${titleOf(slide.keys, slide.parts)}`),
    make("small", {}, describe(slide)),
    make("small", { className: "state" }),
    fault,
  );
  const more = make("button", { type: "button", className: "more", onclick: () => toggleMenu(index) }, "⋮");
  more.setAttribute("aria-label", `Move, copy, pause or delete slide ${index + 1}`);
  more.setAttribute("aria-expanded", "false");
  const open = make(
    "button",
    { type: "button", className: "open", onclick: () => changeSlide(index) },
    thumbnail(),
    words,
  );
  const row = make("li", {}, open, more);
  showPreviewIn(row, {
    key: `${slide.look} ${sign.status?.width} ${sign.status?.height}`,
    path: `page/slide-preview/${index}`,
    revision: () => playlist.listing?.about.revision,
    isLive: slide.live,
    onShown: (preview) => write(fault, preview.fault),
  });
  return row;
}

/** @param {number} index @param {string} focused The words of the button that is to have the focus. */
function toggleMenu(index, focused = "") {
  const [row, slides] = [list.children[index], playlist.listing?.slides ?? []];
  const wasOpen = menu.parentElement === row;
  menu.parentElement?.querySelector(".more")?.setAttribute("aria-expanded", "false");
  menu.remove();
  if (!row || wasOpen) return;
  const [name, note] = [`slide ${index + 1}`, make("p", { className: "note" })];
  note.setAttribute("role", "alert");
  /** @param {string} words @param {object} change @param {string} done @param {?number} then Whose menu opens next. */
  const act = async (words, change, done, then) => {
    if (isChanging) return;
    isChanging = true;
    await attempt(note, async () => {
      await edit(change, done).catch(explainConflict);
      menu.remove();
      if (then === null) list.children[Math.min(index, list.children.length - 1)]?.querySelector("button")?.focus();
      else toggleMenu(then, words);
    });
    isChanging = false;
  };
  const move = (/** @type {string} */ words, /** @type {number} */ to) =>
    act(words, { move: { slide: index, to } }, `Moved ${name} to place ${to + 1}`, to);
  const { paused } = slides[index];
  const resumed = "paused" in (playlist.listing?.about.shared ?? {}) ? false : null;
  const pausing = { change: { slide: index, keys: [["paused", paused ? resumed : true]] } };
  const pause = () => act(paused ? "Pause" : "Resume", pausing, `${paused ? "Resumed" : "Paused"} ${name}`, index);
  const buttons = [
    Object.assign(
      button("Up", () => move("Up", index - 1), `with ${name}`),
      { disabled: index === 0 },
    ),
    Object.assign(
      button("Down", () => move("Down", index + 1), `with ${name}`),
      { disabled: !slides[index + 1] },
    ),
    button("Copy", () => act("Copy", { copy: { slide: index } }, `Copied ${name}`, null), name),
    button(paused ? "Resume" : "Pause", pause, name),
    button("Delete", () => act("Delete", { delete: { slide: index } }, `Deleted ${name}`, null), name),
  ];
  menu.replaceChildren(...buttons, note);
  if (slides.length > LONG_LIST) {
    const place = make("input", { type: "number", min: "1", max: String(slides.length), required: true });
    const form = make("form", { className: "pair" }, labelled("Move to place", place), make("button", {}, "Move"));
    form.onsubmit = (/** @type {Event} */ event) => {
      event.preventDefault();
      move("Up", place.valueAsNumber - 1);
    };
    note.before(form);
  }
  row.append(menu);
  element(".more", row).setAttribute("aria-expanded", "true");
  if (focused) (buttons.find((one) => one.textContent === focused && !one.disabled) ?? element(".more", row)).focus();
  menu.scrollIntoView({ block: "nearest" });
}

/** @param {unknown} error @returns {Promise<never>} */
async function explainConflict(error) {
  if (!hasStatus(error, 412)) throw error;
  await listSlides();
  const words = "Somebody else has just changed the playlist. Look at it again, and then repeat your change.";
  playlistEvents.dispatchEvent(new CustomEvent("changed", { detail: words }));
  throw new Error(words);
}

/** Marks the slide that is up, and says why others are not due. */
function showStates() {
  const playing = sign.overview?.playlist;
  if (!playing || playing.revision !== playlist.listing?.about.revision) return;
  const present = playlist.listing.slides.map(() => "");
  for (const [why, indices] of Object.entries(playing.waiting ?? {})) {
    for (const index of indices) present[index] = why;
  }
  if (playing.current !== null) present[playing.current] = "Showing now";
  for (const [index, state] of present.entries()) {
    if (state === (states[index] ?? "")) continue;
    const row = list.children[index];
    write(element(".state", row), state);
    row.className = index === playing.current ? "current" : state && "waiting";
    row.setAttribute("aria-current", String(index === playing.current));
  }
  states = present;
}

function showMatches() {
  const wanted = search.hidden ? "" : search.value.trim().toLowerCase();
  for (const row of list.querySelectorAll("li")) {
    row.hidden = wanted !== "" && !element(".words", row).textContent?.toLowerCase().includes(wanted);
  }
}

function showSlides() {
  if (!isShown("slides")) return;
  const slides = playlist.listing?.slides ?? [];
  const firstRow = list.firstChild;
  fill(list, slides, makeRow);
  if (list.firstChild !== firstRow) states = [];
  search.hidden = slides.length <= LONG_LIST;
  element("#no-slides").hidden = !playlist.listing || slides.length > 0;
  element("#unlisted").hidden = !playlist.hasMistake;
  element("#add").hidden = playlist.hasMistake;
  fill(element("#drafts"), Object.values(keptDrafts()), (draft) => {
    const title = titleOfDraft(draft);
    return make(
      "li",
      {},
      make("p", {}, `Not saved yet: ${title}`),
      button("Go on", () => openForm(draft), `with ${title}`),
    );
  });
  showStates();
  showMatches();
}

const PARTS = { name: "Several things", about: "Side by side, such as a clock above a ticker" };
for (const [kind, { name, about }] of Object.entries({ ...KINDS, parts: PARTS })) {
  const choose = () => openForm(newDraft(kind), false);
  const choice = make(
    "button",
    { type: "button", onclick: choose },
    make("strong", {}, name),
    make("small", {}, about),
  );
  element("#kinds").append(choice);
}

element("#add").onclick = () => go("add");
search.oninput = showMatches;
playlistEvents.addEventListener("listed", showSlides);
navigation.addEventListener("shown", showSlides);
onSignUpdate(() => isShown("slides") && showStates());
