// The pictures, fonts and text files in the playlist's folder.

import { hasStatus, repeat, request } from "../lib/api.js";
import { attempt, button, element, fill, find, make, say } from "../lib/dom.js";
import { newDraft } from "../lib/drafts.js";
import { isShown } from "../lib/navigation.js";
import { showPreviewIn, thumbnail } from "../lib/previews.js";
import { sign } from "../lib/sign.js";
import { ACCEPTED, filePath, folder, listFiles, onChosen, store } from "../lib/uploads.js";
import { openForm } from "./slide_form.js";

/** @typedef {import("../lib/uploads.js").StoredFile} StoredFile */

const note = element("#files-note");
let listedFor = "";

/** @param {number} bytes @returns {string} */
const size = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`);

/** @param {StoredFile} file */
async function remove({ name, kind, lines }) {
  const isUsed = lines.length > 0;
  // A missing picture leaves out one slide, but a missing font is a mistake that stops the whole playlist.
  if (isUsed && kind === "font") throw new Error(`A slide uses ${name}. Give that slide another font first.`);
  const question = isUsed ? `A slide uses ${name}. Delete it all the same?` : `Delete ${name}?`;
  if (!confirm(`${question} This cannot be undone.`)) return;
  await request("DELETE", `${filePath(name)}${isUsed ? "?force" : ""}`).catch((error) => {
    throw hasStatus(error, 409) ? new Error(`A slide has just begun to use ${name}, so it is kept.`) : error;
  });
  await showFiles();
  say(note, `Deleted ${name}.`);
}

/** @param {StoredFile} file */
function useInSlide({ name, kind }) {
  const key = kind === "picture" ? "picture" : "file";
  const draft = newDraft(key);
  draft.table.changes[key] = name;
  openForm(draft);
}

/** @param {StoredFile} file @returns {HTMLElement} */
function makeRow(file) {
  const { name, kind, bytes, lines, revision } = file;
  const facts = make("small", {}, `${size(bytes)} · ${lines.length > 0 ? "in the playlist" : "not used"}`);
  const actions = make("span", { className: "chips" });
  if (kind !== "font") actions.append(button("New slide", () => useInSlide(file), `with ${name}`));
  actions.append(button("Delete", () => attempt(note, () => remove(file)), name));
  const [frame, words] = [thumbnail(), make("span", { className: "words" }, make("strong", {}, name), facts, actions)];
  const row = make("li", {}, frame, words);
  if (kind === "picture") {
    const key = `${revision} ${sign.status?.width} ${sign.status?.height}`;
    showPreviewIn(row, { key, path: `page/file-preview/${encodeURIComponent(name)}` });
  } else {
    frame.append(kind === "font" ? "Font" : "Text");
  }
  return row;
}

async function showFiles() {
  await listFiles();
  fill(element("#files"), folder.files, makeRow);
}

/**
 * A file that is refused does not stop those after it.
 * @param {File[]} files
 */
async function storeAll(files) {
  const [stored, refusals] = [/** @type {string[]} */ ([]), /** @type {string[]} */ ([])];
  for (const file of files) {
    await store(file, note).then(
      (name) => stored.push(name),
      (/** @type {Error} */ { message }) =>
        refusals.push(message.includes(file.name) ? message : `${file.name}: ${message}`),
    );
  }
  say(
    note,
    [...(stored.length > 0 ? [`Added ${stored.join(", ")}.`] : []), ...refusals].join(" "),
    refusals.length > 0,
  );
}

for (const [selector, accept] of [
  ["#camera", ACCEPTED.picture],
  ["#add-pictures", ACCEPTED.picture],
  ["#add-others", `${ACCEPTED.font},${ACCEPTED.text}`],
]) {
  onChosen(Object.assign(find(selector, HTMLInputElement), { accept }), note, storeAll);
}

repeat(async () => {
  const state = `${sign.overview?.playlist?.revision} ${sign.overview?.playlist?.folder}`;
  if (!isShown("files") || state === listedFor) return;
  await showFiles();
  listedFor = state;
}, 200);
