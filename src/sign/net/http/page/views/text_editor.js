// The playlist's text, with a mistake marked at its line, and its earlier versions.

import { ApiError, hasStatus, json, repeat, request } from "../lib/api.js";
import { attempt, button, element, fill, find, make, onSubmit, say, write } from "../lib/dom.js";
import { go, isShown, navigation } from "../lib/navigation.js";
import { save } from "../lib/playlist.js";
import { sign } from "../lib/sign.js";
import { keep, read } from "../lib/storage.js";

const form = find("#text-form", HTMLFormElement);
const area = find("textarea", HTMLTextAreaElement, form);
const note = element("#text-note");

/** The revision that the text in the box started from, and how its file ends lines. */
let base = { revision: "", lineEnd: "\n" };
let isTyped = false;
let versionsFor = "";

/** @param {Uint8Array} bytes @returns {string} */
function decode(bytes) {
  const marked = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    // This is the most usual legacy code page. Saving the text makes it UTF-8.
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** @param {boolean} typed Whether the box has changes that are not saved. */
function setTyped(typed) {
  isTyped = typed;
  keep("playlist-text", typed ? { base, text: area.value } : null);
  element("#discard").hidden = !typed;
  // What is typed before the file has come would replace all of it.
  area.readOnly = base.revision === "";
  area.rows = area.value.split("\n").length;
  write(element("#numbers"), Array.from({ length: area.rows }, (_, index) => index + 1).join("\n"));
}

/** @param {?number | undefined} line */
function mark(line) {
  const band = element("#mistake");
  band.hidden = !line;
  area.setAttribute("aria-invalid", String(Boolean(line)));
  if (!line) return;
  band.style.setProperty("--lines-above", String(line - 1));
  const start = area.value.split("\n", line - 1).reduce((length, text) => length + text.length + 1, 0);
  area.focus({ preventScroll: true });
  area.setSelectionRange(start, start);
  band.scrollIntoView({ block: "center" });
}

/** Puts the file's text in the box, unless something is typed there. */
async function load() {
  const { content, revision } = await request("GET", "playlist");
  const text = decode(new Uint8Array(await content.arrayBuffer()));
  if (isTyped || revision === base.revision) return;
  base = { revision, lineEnd: text.includes("\r\n") ? "\r\n" : "\n" };
  area.value = text;
  setTyped(false);
  mark(null);
}

/** @param {?number} line */
export async function editText(line) {
  go("text");
  await load();
  const reason = sign.overview?.reasons.find(({ remedy }) => remedy.kind === "edit-text");
  if (reason && !isTyped) say(note, reason.text, true);
  mark(isTyped ? null : line);
}

/** @param {number} version @param {string} time */
async function bringBack(version, time) {
  const revision = sign.overview?.playlist?.revision ?? "";
  await save("POST", `playlist/versions/${version}`, { revision }, `Brought back the playlist from before ${time}`);
}

async function follow() {
  const revision = sign.overview?.playlist?.revision;
  if (!isShown("text") || !revision) return;
  if (!isTyped && revision !== base.revision) await load();
  if (revision === versionsFor) return;
  /** @type {{versions: {number: number, replaced: number}[]}} */
  const { versions } = await json("GET", "playlist/versions");
  versionsFor = revision;
  fill(element("#versions"), versions, ({ number, replaced }) => {
    const time = new Date(replaced * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
    const act = () => attempt(element("#versions-note"), () => bringBack(number, time));
    return make("li", {}, make("p", {}, `Until ${time}`), button("Bring back", act, `the version until ${time}`));
  });
}

onSubmit(form, note, async () => {
  if (area.readOnly) throw new Error("The text has not come from the sign yet.");
  mark(null);
  const text = area.value;
  try {
    const options = { body: text.replaceAll("\n", base.lineEnd), revision: base.revision };
    const { revision, warnings } = await save("PUT", "playlist", options, "Saved the text");
    base.revision = revision;
    setTyped(area.value !== text);
    say(note, warnings.map((warning) => `Note: ${warning}.`).join(" "));
  } catch (error) {
    if (error instanceof ApiError) mark(error.line);
    if (!hasStatus(error, 412)) throw error;
    base.revision = (await request("HEAD", "playlist")).revision;
    setTyped(true);
    throw new Error(
      "Somebody else has changed the playlist meanwhile. Save again to replace theirs, or discard yours.",
    );
  }
});

element("#discard").onclick = () => {
  base.revision = "";
  setTyped(false);
  attempt(note, load);
};
area.oninput = () => setTyped(true);

const unsaved = read("playlist-text", /** @type {?{base: typeof base, text: string}} */ (null));
if (unsaved) {
  [base, area.value] = [unsaved.base, unsaved.text];
  setTyped(true);
}
navigation.addEventListener("shown", () => say(note, ""));
repeat(follow, 200);
