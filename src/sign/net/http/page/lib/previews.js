// Fetches small pictures of slides and files, but only for the rows that are on the screen.

import { json, PICTURE_TIMEOUT_MS, repeat } from "./api.js";
import { element, make } from "./dom.js";
import { drawDots } from "./dots.js";

/** A picture that changes by itself, or that could not be drawn, is fetched again after this long. */
const STALE_MS = 3000;
const FETCHERS = 2;
const MAX_KEPT = 300;
/** The room for a small picture, in CSS pixels. */
const ROOM = [96, 64];

/**
 * @typedef {{picture: ?ImageBitmap, fault: string, notes: string[], fetchedAt: number}} Preview
 *
 * @typedef {object} Source
 * @property {string} key It stays the same while the picture does.
 * @property {string} path
 * @property {() => string | undefined} [revision]
 * @property {boolean} [isLive]
 * @property {(preview: Preview) => void} [onShown]
 */

/** @type {Map<string, Preview>} */
const kept = new Map();
/** @type {WeakMap<Element, Source & {shown?: Preview}>} */
const sources = new WeakMap();
/** @type {Set<Element>} */
const onScreen = new Set();
/** @type {Set<string>} */
const fetching = new Set();

/**
 * @param {string} method @param {string} path @param {import("./api.js").Options} options
 * @returns {Promise<Preview>}
 */
export async function fetchPreview(method, path, options) {
  /** @type {{png?: string, fault?: string, notes?: string[]}} */
  const { png, fault = "", notes = [] } = await json(method, path, { ...options, timeoutMs: PICTURE_TIMEOUT_MS });
  const bytes = Uint8Array.from(atob(png ?? ""), (letter) => letter.charCodeAt(0));
  const picture = png ? await createImageBitmap(new Blob([bytes])) : null;
  return { picture, fault, notes, fetchedAt: performance.now() };
}

/** Makes the empty frame for a row's picture. */
export const thumbnail = () => make("span", { className: "thumbnail" });

const observer = new IntersectionObserver(
  (changes) => {
    for (const { target, isIntersecting } of changes) {
      if (isIntersecting) onScreen.add(target);
      else onScreen.delete(target);
    }
    showKept();
  },
  { rootMargin: "200px" },
);

/** @type {Set<Element>} */
const watched = new Set();

/** @param {HTMLElement} row It has a `thumbnail` in it. @param {Source} source */
export function showPreviewIn(row, source) {
  sources.set(row, source);
  watched.add(row);
  observer.observe(row);
}

function showKept() {
  for (const row of onScreen) {
    const source = sources.get(row);
    const preview = source && kept.get(source.key);
    if (!preview || source.shown === preview) continue;
    source.shown = preview;
    const canvas = make("canvas");
    if (preview.picture) drawDots(canvas, preview.picture, ROOM);
    element(".thumbnail", row).replaceChildren(preview.picture ? canvas : "");
    source.onShown?.(preview);
  }
}

/** @returns {Source | undefined} A picture that is missing, or else the one that has been stale for longest. */
function mostWanted() {
  const fetchedAt = (/** @type {Source} */ { key }) => kept.get(key)?.fetchedAt ?? -STALE_MS;
  const mayChange = (/** @type {Source} */ { key, isLive }) => isLive || !kept.get(key)?.picture;
  return [...onScreen]
    .flatMap((row) => (row.isConnected && sources.get(row)) || [])
    .filter((source) => !fetching.has(source.key) && mayChange(source))
    .filter((source) => performance.now() - fetchedAt(source) >= STALE_MS)
    .sort((one, other) => fetchedAt(one) - fetchedAt(other))[0];
}

async function fetchWanted() {
  for (let source = mostWanted(); source && !document.hidden; source = mostWanted()) {
    const { key } = source;
    fetching.add(key);
    const asking = fetchPreview("GET", source.path, { revision: source.revision?.() });
    const preview = await asking.finally(() => fetching.delete(key));
    kept.delete(key);
    kept.set(key, preview);
    if (kept.size > MAX_KEPT) kept.delete([...kept.keys()][0]);
    showKept();
  }
}

/** Stops watching the rows of lists that have been filled anew. */
async function forgetRemovedRows() {
  for (const row of [...watched].filter((row) => !row.isConnected)) {
    observer.unobserve(row);
    watched.delete(row);
    onScreen.delete(row);
  }
}

for (let count = 0; count < FETCHERS; count++) repeat(fetchWanted, 200);
repeat(forgetRemovedRows, STALE_MS);
