// What the sign last said of itself.

import { hasStatus, json } from "./api.js";

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {number} x
 * @property {number} y
 * @property {number} width
 * @property {number} height
 * @property {number} depth
 * @property {?string} scroll
 * @property {string} effect
 * @property {number} frames
 * @property {boolean} covered
 * @property {?string} problem
 *
 * @typedef {object} Status
 * @property {string} kind
 * @property {string} backend
 * @property {number} width
 * @property {number} height
 * @property {string} colors
 * @property {number} brightness
 * @property {number} refresh_hz
 * @property {number} late_slots
 * @property {Layer[]} layers
 *
 * @typedef {{kind: string, layer: string, line: ?number, slide: number, name: string}} Remedy
 * @typedef {{revision: string, folder: string, current: ?number, waiting: ?Record<string, number[]>}} Playing
 * @typedef {{reasons: {text: string, remedy: Remedy}[], clock: string, playlist: ?Playing}} Overview
 */

export const sign = {
  /** @type {?Status} This is null while the sign or its daemon cannot be reached. */
  status: null,
  /** @type {?Overview} This stays as it was while the sign cannot be reached. */
  overview: null,
  /** Why the sign cannot be reached. */
  problem: "",
  /** When the present status was asked for, by `performance.now()`. */
  askedAt: 0,
};

/** @type {(() => void)[]} */
const listeners = [];

/** @param {() => void} listener */
export const onSignUpdate = (listener) => listeners.push(listener);

export async function updateSign() {
  const askedAt = performance.now();
  const withoutDaemon = (/** @type {unknown} */ error) => (hasStatus(error, 503) ? null : Promise.reject(error));
  const asking = Promise.all([json("GET", "page/overview"), json("GET", "status").catch(withoutDaemon)]);
  const answer = await asking.then(
    ([overview, status]) => ({ overview, status, problem: "" }),
    (/** @type {Error} */ error) => ({ status: null, problem: error.message }),
  );
  // An answer may have been overtaken by a later one.
  if (askedAt < sign.askedAt) return;
  Object.assign(sign, answer, { askedAt });
  for (const listener of listeners) listener();
}
