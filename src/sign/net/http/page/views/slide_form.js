// The form that adds or changes one slide, with its preview.

import { ApiError, capitalized, hasStatus, json, repeat } from "../lib/api.js";
import { button, element, find, labelled, make, onSubmit, say, write } from "../lib/dom.js";
import { drawDots, roomIn } from "../lib/dots.js";
import {
  changedKeys,
  draftOf,
  dropDraft,
  editOf,
  keepDraft,
  newPart,
  presentIndex,
  titleOfDraft,
} from "../lib/drafts.js";
import { announceInput, change, makeField, textOf } from "../lib/fields.js";
import { BACKGROUND, KINDS, kindOf, LENGTH, PLACE, titleOf } from "../lib/kinds.js";
import { go, isShown, navigation } from "../lib/navigation.js";
import { edit, listSlides, playlist, playlistEvents } from "../lib/playlist.js";
import { fetchPreview } from "../lib/previews.js";
import { ALWAYS, daysField, scheduleKeys, scheduleOf, spansField } from "../lib/schedule.js";
import { onSignUpdate, sign } from "../lib/sign.js";
import { keep, read } from "../lib/storage.js";
import { listFiles } from "../lib/uploads.js";

/** @typedef {import("../lib/drafts.js").Draft} Draft @typedef {import("../lib/fields.js").Table} Table */

const PREVIEW_PERIOD_MS = 250;

const form = find("#slide-form", HTMLFormElement);
const canvas = find("#preview canvas", HTMLCanvasElement);
/** @type {?Draft} */
let draft = read("open-draft", null);
let isBuilt = false;
/** The request whose preview is showing. */
let previewed = "";
/** Whether the user has been told that the draft's slide has gone, so that saving now adds it anew. */
let mayAddAnew = false;
/** Whether the last try to save got no answer. The sign may have saved all the same. */
let wasUnanswered = false;

/** @param {number} index */
export function changeSlide(index) {
  const slide = playlist.listing?.slides[index];
  if (slide) openForm(draftOf(slide, index));
}

/** @param {Draft} opened @param {boolean} mayComeBack */
export function openForm(opened, mayComeBack = true) {
  [draft, isBuilt, previewed, mayAddAnew, wasUnanswered] = [opened, false, "", false, false];
  keep("open-draft", draft);
  element("#slide-fields").replaceChildren();
  say(element("#save-note"), "");
  canvas.getContext("2d")?.clearRect(0, 0, canvas.width, canvas.height);
  go("slide", mayComeBack);
}

function closeForm() {
  if (draft) dropDraft(draft);
  draft = null;
  keep("open-draft", null);
  go("slides", false);
}

/**
 * @param {import("../lib/kinds.js").Field[]} fields @param {Table} table @param {Record<string, unknown>} inherited
 * @returns {HTMLElement}
 */
const grid = (fields, table, inherited) =>
  make("div", { className: "fields" }, ...fields.map((field) => makeField(field, table, inherited)));

/**
 * Makes the fields for what a slide or a part shows. All but the first few are folded away.
 * @param {Table} table @param {Record<string, unknown>} inherited @param {string[]} valueNames
 * @returns {HTMLElement[]}
 */
function contentFields(table, inherited, valueNames) {
  const kind = kindOf(changedKeys(table));
  if (!kind) return [grid([BACKGROUND], table, inherited)];
  const firstRare = KINDS[kind].fields.findIndex(({ key }) => ["font", "shuffle"].includes(key));
  const [usual, rare] = [KINDS[kind].fields.slice(0, firstRare), KINDS[kind].fields.slice(firstRare)];
  const shown = grid(usual, table, inherited);
  if (kind === "template" && valueNames.length > 0) {
    const words = find("textarea", HTMLTextAreaElement, shown);
    const insert = (/** @type {string} */ name) => {
      words.setRangeText(`{{ ${name} }}`, words.selectionStart, words.selectionEnd, "end");
      announceInput(words);
    };
    const chips = valueNames.map((name) => button(`+ ${name}`, () => insert(name)));
    element(".wide", shown).append(make("div", { className: "chips" }, ...chips));
  }
  const open = rare.some(({ key }) => textOf(table, key) !== "");
  return [shown, make("details", { open }, make("summary", {}, "More"), grid(rare, table, inherited))];
}

/** @param {string} title @param {(Node | string)[]} children @returns {HTMLElement} */
const card = (title, ...children) => make("section", { className: "card" }, make("h3", {}, title), ...children);

/**
 * @param {Draft} draft @param {Record<string, unknown>} shared @param {string[]} valueNames
 * @returns {HTMLElement[]}
 */
function partCards({ parts, table }, shared, valueNames) {
  const { at, window, background, ...inherited } = { ...shared, ...changedKeys(table) };
  const rebuild = async (/** @type {string} */ focused) => {
    announceInput(form);
    await buildForm();
    [...form.querySelectorAll(focused)]
      .filter((one) => one instanceof HTMLElement)
      .at(-1)
      ?.focus();
  };
  const cards = parts.map((part, index) => {
    const name = `part ${index + 1}`;
    const title = `${capitalized(name)}: ${KINDS[kindOf(changedKeys(part)) ?? "text"].name}`;
    const made = card(title, ...contentFields(part, inherited, valueNames), grid([PLACE], part, {}));
    const remove = () => {
      parts.splice(index, 1);
      rebuild("[name=new-part]");
    };
    if (parts.length > 1) made.append(button(`Remove ${name}`, remove));
    return made;
  });
  const kinds = Object.entries(KINDS).map(([key, { name }]) => new Option(name, key));
  const kind = make("select", { name: "new-part" }, ...kinds);
  const add = button("Add the part", () => {
    parts.push(newPart(kind.value, parts.length));
    rebuild("[required]:not(fieldset *)");
  });
  return [...cards, card("Another part", make("div", { className: "pair" }, labelled("Its kind", kind), add))];
}

async function buildForm() {
  const built = draft;
  // The form works without these lists, so it does not fail with them.
  const [values] = await Promise.allSettled([json("GET", "values"), listFiles()]);
  if (!built || built !== draft) return;
  const valueNames = values.status === "fulfilled" ? Object.keys(values.value).slice(0, 12) : [];
  const { table, schedule, slide } = built;
  const [shared, kind] = [playlist.listing?.about.shared ?? {}, kindOf(changedKeys(table))];
  write(element("h2", form), slide ? `Slide ${built.index + 1}` : "New slide");
  const when = [daysField(schedule.days), spansField("hours", schedule.hours), spansField("dates", schedule.dates)];
  element("#slide-fields").replaceChildren(
    ...(kind ? [] : partCards(built, shared, valueNames)),
    card(kind ? KINDS[kind].name : "The whole slide", ...contentFields(table, shared, valueNames)),
    card("How long", grid(LENGTH, table, shared)),
    card("When", ...when, make("small", { className: "clock" })),
  );
  showClock();
}

function showClock() {
  const clock = form.querySelector(".clock");
  if (clock instanceof HTMLElement) write(clock, `The sign's clock says ${sign.overview?.clock}.`);
}

/**
 * Writes the days, hours and dates into the draft's keys, but only those that the user has changed.
 * @param {Draft} draft
 */
function noteSchedule({ schedule, slide, table }) {
  const before = scheduleKeys(scheduleOf(slide?.schedule ?? playlist.listing?.about.schedule));
  const now = scheduleKeys(schedule);
  const shared = playlist.listing?.about.shared ?? {};
  for (const key of /** @type {const} */ (["days", "hours", "dates"])) {
    if (now[key] === before[key]) delete table.changes[key];
    else change(table, key, now[key] || (key in shared ? ALWAYS[key] : ""));
  }
}

async function showPreview() {
  const revision = playlist.listing?.about.revision;
  if (!draft || !revision || !isShown("slide")) return;
  const body = JSON.stringify(editOf(draft));
  if (previewed === `${revision} ${body}`) return;
  const isBlank = (/** @type {Table} */ table) => Object.keys(KINDS).some((key) => table.changes[key] === "");
  const blank = { picture: null, fault: "", notes: ["Fill in the form, and the slide shows here."] };
  const asking = [draft.table, ...draft.parts].some(isBlank)
    ? blank
    : fetchPreview("POST", "page/preview", { body, revision });
  const asFault = (/** @type {Error} */ error) =>
    hasStatus(error, 400) || hasStatus(error, 413) ? { ...blank, fault: error.message } : Promise.reject(error);
  const { picture, fault, notes } = await Promise.resolve(asking).catch(asFault);
  if (!isShown("slide")) return;
  previewed = `${revision} ${body}`;
  const dark = new ImageData(sign.status?.width ?? 64, sign.status?.height ?? 32);
  drawDots(canvas, picture ?? (await createImageBitmap(dark)), roomIn(element("#preview .bezel")));
  say(element("#preview-note"), fault || notes.join(" ") || "A preview. The sign changes when you save.", fault !== "");
}

/** @param {Draft} saved */
async function saveDraft(saved) {
  const index = presentIndex(saved);
  if (saved.slide && index === undefined && playlist.listing && !mayAddAnew) {
    mayAddAnew = true;
    throw new Error("This slide has been changed or deleted meanwhile. Press Save again to add yours as a new slide.");
  }
  const lastKeys = playlist.listing?.slides.at(-1)?.keys ?? {};
  const looksSaved = titleOfDraft(saved) === titleOf(lastKeys, playlist.listing?.slides.at(-1)?.parts);
  if (index === undefined && wasUnanswered && looksSaved) {
    wasUnanswered = false;
    throw new Error("It seems that the sign did save this slide. Cancel, or press Save again to add it once more.");
  }
  await edit(editOf(saved), index === undefined ? "Added a slide" : `Changed slide ${index + 1}`);
}

onSubmit(form, element("#save-note"), async () => {
  const saved = draft;
  if (!saved) return;
  try {
    await saveDraft(saved).catch(async (error) => {
      // Somebody has saved meanwhile, perhaps another slide.
      if (!hasStatus(error, 412)) throw error;
      await listSlides();
      await saveDraft(saved);
    });
  } catch (error) {
    wasUnanswered ||= hasStatus(error, 0);
    // The line is one of a text that has not been saved.
    throw error instanceof ApiError ? new Error(capitalized(error.message.replace(/^Line \d+: /, ""))) : error;
  }
  dropDraft(saved);
  // On a slow network, another slide may have been opened by now.
  if (draft?.name !== saved.name) return;
  closeForm();
  const rows = element("#slides").children;
  rows[saved.slide && !mayAddAnew ? saved.index : rows.length - 1]?.querySelector("button")?.focus();
});

form.addEventListener("input", () => {
  if (!draft) return;
  noteSchedule(draft);
  keepDraft(draft);
  keep("open-draft", draft);
});

function buildIfShown() {
  if (!isShown("slide")) return;
  if (!draft) go("slides", false);
  if (!draft || isBuilt || !(playlist.listing || playlist.hasMistake)) return;
  isBuilt = true;
  buildForm();
}

element("#cancel").onclick = closeForm;
navigation.addEventListener("shown", buildIfShown);
playlistEvents.addEventListener("listed", buildIfShown);
onSignUpdate(showClock);
repeat(showPreview, PREVIEW_PERIOD_MS);
