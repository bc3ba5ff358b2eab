// The files in the playlist's folder, and sending more.

import { hasStatus, json, upload } from "./api.js";
import { attempt, make, say } from "./dom.js";

/** @typedef {{name: string, kind: string, bytes: number, revision: string, lines: number[]}} StoredFile */

export const folder = {
  /** @type {StoredFile[]} */
  files: [],
  /** @type {string[]} */
  folders: [],
};

/** What a file chooser offers for each kind. With these types, an iPhone turns its photos into JPEG. */
export const ACCEPTED = {
  picture: "image/png,image/jpeg,image/gif,image/webp,image/bmp",
  font: ".ttf,.otf,.ttc,.bdf",
  text: ".txt",
};
const MAX_NAME_LETTERS = 45;
const MAX_TRIES = 5;

export async function listFiles() {
  Object.assign(folder, await json("GET", "files"));
}

/** @param {string} name @returns {string} */
export const filePath = (name) => `files/${encodeURIComponent(name)}`;

/**
 * Gives a name that the sign takes, and that no file has. Phones call every photo image.jpg.
 * @param {File} file @returns {string}
 */
function freeName(file) {
  const tidy = file.name.normalize().replace(/[\\/{}\p{Cc}]|^\./gu, "_");
  const [, stem, ending] = tidy.match(/^(.*?)(\.[a-z0-9]+)?$/is) ?? [];
  const nameFor = (/** @type {number} */ count) =>
    `${[...stem].slice(0, MAX_NAME_LETTERS).join("")}${count > 1 ? `-${count}` : ""}` +
    (ending ?? `.${file.type.split("/")[1] ?? ""}`);
  let count = 1;
  while (folder.files.some(({ name }) => name === nameFor(count))) count++;
  return nameFor(count);
}

/**
 * Sends a file, and shows how far it has got after the note.
 * @param {string} method @param {string} path @param {File} file @param {HTMLElement} note
 * @param {Record<string, string>} headers
 */
export async function sendWithProgress(method, path, file, note, headers = {}) {
  const bar = make("progress", { value: 0 });
  bar.setAttribute("aria-label", `Sending ${file.name}`);
  note.after(bar);
  say(note, `Sending ${file.name}…`);
  const onProgress = (/** @type {number} */ share) => {
    bar.value = share;
    if (share === 1) say(note, `The sign is checking ${file.name}…`);
  };
  await upload(method, path, { body: file, headers }, onProgress).finally(() => bar.remove());
  say(note, "");
}

/** @param {File} file @param {HTMLElement} note @returns {Promise<string>} The name that it is stored under. */
export async function store(file, note) {
  for (let tries = 1; ; tries++) {
    await listFiles();
    const name = freeName(file);
    try {
      await sendWithProgress("PUT", filePath(name), file, note, { "If-None-Match": "*" });
      await listFiles();
      return name;
    } catch (error) {
      // Somebody else has just taken the name.
      if (!hasStatus(error, 412) || tries === MAX_TRIES) throw error;
    }
  }
}

/**
 * Has a file chooser hand what is chosen to a job, whose failure shows in the note.
 * @param {HTMLInputElement} chooser @param {HTMLElement} note @param {(files: File[]) => Promise<unknown>} job
 */
export function onChosen(chooser, note, job) {
  chooser.onchange = () => {
    const files = [...(chooser.files ?? [])];
    // Emptying the chooser lets the same file be chosen again.
    chooser.value = "";
    if (files.length > 0) attempt(note, () => job(files));
  };
}
