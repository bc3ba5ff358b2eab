// The slides as the sign last listed them, and the changes that can be undone.

import { hasStatus, json } from "./api.js";
import { sign, updateSign } from "./sign.js";

/**
 * @typedef {Record<string, string | string[]>} Keys A table's own keys, with their values as text.
 *
 * @typedef {object} Slide
 * @property {string} id It stays the same while the slide's keys do.
 * @property {string} look It stays the same while the slide's keys and files do.
 * @property {boolean} live Whether the slide changes by itself, as a clock does.
 * @property {Keys} keys
 * @property {Keys[]} parts
 * @property {boolean} paused
 * @property {SavedSchedule} schedule
 *
 * @typedef {object} SavedSchedule
 * @property {boolean[]} days From Monday on.
 * @property {number[][]} hours The start and the end of each span, in seconds since midnight.
 * @property {string[][]} dates The first and the last day of each span, as 2026-12-24, or --12-24 for every year.
 *
 * @typedef {{from: string, percent: number, days: boolean[]}} BrightnessEntry
 *
 * @typedef {object} About
 * @property {string} revision
 * @property {Keys} shared The keys above the first slide.
 * @property {SavedSchedule} schedule What those keys make of a slide with no days, hours or dates of its own.
 * @property {BrightnessEntry[]} brightness
 * @property {string[]} fonts
 *
 * @typedef {{about: About, slides: Slide[]}} Listing
 * @typedef {{revision: string, previous: ?number, warnings: string[]}} Saved
 */

export const playlist = {
  /** @type {?Listing} This is null until it has been fetched, and while the playlist has a mistake. */
  listing: null,
  hasMistake: false,
};

/** Fires `listed` when the listing has been fetched, and `changed` with what was done when this page has saved. */
export const playlistEvents = new EventTarget();

/** @type {{version: number, done: string}[]} The versions to go back to, with the newest last. */
let undoable = [];
/** The revision that this page last saved. Once somebody else has saved, nothing can be undone from here. */
let ownRevision = "";
let listedFor = "";
let lastListing = Promise.resolve();

async function fetchListing() {
  const withMistake = (/** @type {unknown} */ error) => (hasStatus(error, 400) ? null : Promise.reject(error));
  const listing = /** @type {?Listing} */ (await json("GET", "page/slides").catch(withMistake));
  Object.assign(playlist, { listing, hasMistake: listing === null });
  playlistEvents.dispatchEvent(new Event("listed"));
}

/** Listings take turns, so that an older one never replaces a newer. */
export function listSlides() {
  lastListing = lastListing.then(fetchListing, fetchListing);
  return lastListing;
}

/** Lists the slides again if the overview says that the playlist or a file has changed. */
export async function followPlaylist() {
  const playing = sign.overview?.playlist;
  const state = `${playing?.revision} ${playing?.folder} ${playing?.waiting === null}`;
  if (!playing || state === listedFor) return;
  await listSlides();
  listedFor = state;
}

/**
 * Sends a change that is based on a revision, and notes it for `undo`.
 * @param {string} method @param {string} path @param {{body?: string, revision: string}} options
 * @param {string} done What to tell the user afterwards, such as "Deleted slide 3".
 * @returns {Promise<Saved>}
 */
export async function save(method, path, options, done) {
  const saved = /** @type {Saved} */ (await json(method, path, options));
  if (options.revision !== ownRevision) undoable = [];
  if (saved.previous !== null) undoable.push({ version: saved.previous, done });
  await announce(saved, done);
  return saved;
}

/** @param {object} change @param {string} done @returns {Promise<Saved>} */
export function edit(change, done) {
  const revision = playlist.listing?.about.revision;
  if (!revision) throw new Error("The playlist has a mistake. Put that right first, in its text.");
  return save("POST", "page/edit", { body: JSON.stringify(change), revision }, done);
}

/** @returns {string | undefined} What `undo` would take back. */
export const lastChange = () => (playlist.listing?.about.revision === ownRevision ? undoable.at(-1)?.done : undefined);

export async function undo() {
  const last = undoable.at(-1);
  if (!last) return;
  const saved = /** @type {Saved} */ (
    await json("POST", `playlist/versions/${last.version}`, { revision: ownRevision })
  );
  undoable.pop();
  await announce(saved, `Undone: ${last.done}`);
}

/** @param {Saved} saved @param {string} done */
async function announce(saved, done) {
  ownRevision = saved.revision;
  // The change has been made, even if the sign cannot be reached a moment later.
  await Promise.allSettled([listSlides(), updateSign()]);
  playlistEvents.dispatchEvent(new CustomEvent("changed", { detail: done }));
}

/** @param {string} id @returns {number[]} The indices of a slide and of its copies. */
export const indicesOf = (id) => (playlist.listing?.slides ?? []).flatMap((slide, at) => (slide.id === id ? at : []));
