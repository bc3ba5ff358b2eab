// A slide's form as it stands before it is saved. Drafts outlive the page, until they are saved or cancelled.

import { KINDS, titleOf } from "./kinds.js";
import { indicesOf, playlist } from "./playlist.js";
import { scheduleOf } from "./schedule.js";
import { sign } from "./sign.js";
import { keep, read } from "./storage.js";

/**
 * @typedef {import("./fields.js").Table} Table
 * @typedef {Table & {was: ?number}} Part `was` is its index in the saved slide, and null if it is new.
 *
 * @typedef {object} Draft
 * @property {string} name What it is kept under.
 * @property {?import("./playlist.js").Slide} slide The saved slide that it changes, and null if it is new.
 * @property {number} index Where that slide was.
 * @property {number} copies How many slides were just like it, with itself.
 * @property {Table} table
 * @property {Part[]} parts
 * @property {import("./schedule.js").Schedule} schedule
 */

/** @returns {Record<string, Draft>} */
export const keptDrafts = () => read("drafts", {});

/** @param {Draft} draft */
export const keepDraft = (draft) => keep("drafts", { ...keptDrafts(), [draft.name]: draft });

/** @param {Draft} draft */
export const dropDraft = (draft) => keep("drafts", { ...keptDrafts(), [draft.name]: undefined });

/** @param {import("./playlist.js").Slide} slide @param {number} index @returns {Draft} */
export function draftOf(slide, index) {
  const name = `${slide.id} ${index}`;
  const parts = slide.parts.map((keys, was) => ({ keys, changes: {}, was }));
  const [table, copies] = [{ keys: slide.keys, changes: {} }, indicesOf(slide.id).length];
  return keptDrafts()[name] ?? { name, slide, index, copies, table, parts, schedule: scheduleOf(slide.schedule) };
}

/** @param {string} kind A key of `KINDS`, or "parts". @returns {Draft} */
export function newDraft(kind) {
  const name = `new ${kind}`;
  const table = { keys: {}, changes: kind in KINDS ? { [kind]: KINDS[kind].start } : {} };
  const parts = kind in KINDS ? [] : [newPart("clock", 0), newPart("text", 1)];
  const schedule = scheduleOf(playlist.listing?.about.schedule);
  return keptDrafts()[name] ?? { name, slide: null, index: 0, copies: 0, table, parts, schedule };
}

/**
 * The first part gets the panel's upper half, and others the lower.
 * @param {string} kind @param {number} index @returns {Part}
 */
export function newPart(kind, index) {
  const [width, half] = [sign.status?.width ?? 64, Math.ceil((sign.status?.height ?? 32) / 2)];
  const changes = { [kind]: KINDS[kind].start, at: `0,${index === 0 ? 0 : half}`, window: `${width}x${half}` };
  return { keys: {}, changes, was: null };
}

/** @param {Table} table @returns {Record<string, import("./fields.js").Change>} Its keys with the changes made. */
export const changedKeys = ({ keys, changes }) =>
  Object.fromEntries(Object.entries({ ...keys, ...changes }).filter(([, value]) => value !== null));

/** @param {Draft} draft @returns {string} */
export const titleOfDraft = ({ table, parts }) => titleOf(changedKeys(table), parts.map(changedKeys));

/**
 * @param {Draft} draft
 * @returns {number | undefined} Where its slide is now, unless that is new, changed or deleted.
 */
export function presentIndex({ slide, index, copies }) {
  const same = slide ? indicesOf(slide.id) : [];
  // If one of several copies has changed or gone, it may have been this one.
  if (same.length < copies) return undefined;
  return same.sort((one, other) => Math.abs(one - index) - Math.abs(other - index))[0];
}

/** @param {Draft} draft @returns {object} The edit that saves it. With no slide to change, that adds one. */
export function editOf(draft) {
  const slide = presentIndex(draft);
  if (slide === undefined) {
    const keysOf = (/** @type {Table} */ table) => Object.entries(changedKeys(table));
    return { add: { keys: keysOf(draft.table), parts: draft.parts.map((part) => ({ keys: keysOf(part) })) } };
  }
  const parts = draft.parts.map(({ was, changes }) => ({ was, keys: Object.entries(changes) }));
  return { change: { slide, keys: Object.entries(draft.table.changes), parts } };
}
