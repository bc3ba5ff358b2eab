// Sends requests to the sign, with the token.

import { keepText, readText } from "./storage.js";

/** This is longer than the server waits for anything but a picture, so only a dead connection reaches it. */
const TIMEOUT_MS = 15000;
/** A Pi may take a minute over a large picture. */
export const PICTURE_TIMEOUT_MS = 90000;
const NO_ANSWER = "The sign does not answer. Nothing that you typed is lost.";

/** Fires `refused` when the sign wants another token. */
export const access = new EventTarget();

export class ApiError extends Error {
  /**
   * @param {number} status 0 if the sign did not answer
   * @param {string} body
   */
  constructor(status, body = "") {
    /** @type {{error?: string, line?: number}} */
    let refusal = {};
    try {
      refusal = JSON.parse(body) ?? {};
    } catch {
      // A proxy in front of the sign has answered, or nobody has.
    }
    super(refusal.error ? capitalized(refusal.error) : NO_ANSWER);
    this.status = refusal.error ? status : 0;
    this.line = refusal.line;
  }
}

/** @param {string} text @returns {string} The text with a capital first, unless it starts with a file's name. */
export const capitalized = (text) => (/^\S+\.\w/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1));

/** @param {unknown} error @param {number} status @returns {boolean} */
export const hasStatus = (error, status) => error instanceof ApiError && error.status === status;

export const token = () => readText("token") ?? "";

/** @param {string} text */
export const setToken = (text) => keepText("token", text);

/**
 * @typedef {object} Options
 * @property {string | Blob} [body]
 * @property {string} [revision] The request is refused unless this is still the playlist's.
 * @property {Record<string, string>} [headers]
 * @property {number} [timeoutMs]
 */

/** @param {Options} options @returns {Record<string, string>} */
const headersFor = ({ revision, headers }) => ({
  ...headers,
  ...(token() && { Authorization: `Bearer ${token()}` }),
  ...(revision && { "If-Match": `"${revision}"` }),
});

/** @param {number} status @param {string} body @param {string} sentToken @returns {ApiError} */
function refusal(status, body, sentToken) {
  if (status === 401 && sentToken === token()) access.dispatchEvent(new Event("refused"));
  return new ApiError(status, body);
}

/**
 * @param {string} method @param {string} path @param {Options} options
 * @returns {Promise<{content: Blob, revision: string}>}
 */
export async function request(method, path, options = {}) {
  const sentToken = token();
  const signal = AbortSignal.timeout(options.timeoutMs ?? TIMEOUT_MS);
  const noAnswer = () => Promise.reject(new ApiError(0));
  const init = { method, body: options.body, headers: headersFor(options), signal };
  const response = await fetch(`api/${path}`, init).catch(noAnswer);
  const content = await response.blob().catch(noAnswer);
  if (!response.ok) throw refusal(response.status, await content.text(), sentToken);
  return { content, revision: response.headers.get("ETag")?.replace(/^W\/|"/g, "") ?? "" };
}

/**
 * @template T
 * @param {string} method @param {string} path @param {Options} options
 * @returns {Promise<T>}
 */
export const json = async (method, path, options = {}) =>
  JSON.parse(await (await request(method, path, options)).content.text());

/**
 * Sends a file, which `fetch` cannot do with progress.
 * @param {string} method @param {string} path @param {Options & {body: Blob}} options
 * @param {(share: number) => void} onProgress
 * @returns {Promise<void>}
 */
export function upload(method, path, options, onProgress) {
  return new Promise((resolve, reject) => {
    const [sending, sentToken] = [new XMLHttpRequest(), token()];
    const giveUpLater = () => setTimeout(() => sending.abort(), PICTURE_TIMEOUT_MS);
    let timer = giveUpLater();
    sending.open(method, `api/${path}`);
    for (const [name, value] of Object.entries(headersFor(options))) sending.setRequestHeader(name, value);
    sending.upload.onprogress = ({ loaded, total }) => {
      clearTimeout(timer);
      timer = giveUpLater();
      onProgress(loaded / Math.max(total, 1));
    };
    sending.onloadend = () => {
      clearTimeout(timer);
      if (sending.status === 200) resolve();
      else reject(refusal(sending.status, sending.responseText, sentToken));
    };
    sending.send(options.body);
  });
}

/**
 * Runs a job again and again, one run at a time, and pauses while nobody sees the page. A failure is left for the
 * overview to explain.
 * @param {() => Promise<unknown>} job @param {number} ms
 */
export async function repeat(job, ms) {
  for (;;) {
    const pause = new Promise((resolve) => setTimeout(resolve, ms));
    if (!document.hidden) {
      await job().catch((error) => (error instanceof ApiError ? undefined : reportError(error)));
    }
    await pause;
  }
}

/** @param {string} layer @returns {Promise<void>} */
export async function removeLayer(layer) {
  await request("POST", `clear?${new URLSearchParams({ layer })}`).catch((error) => {
    if (!hasStatus(error, 404)) throw error;
  });
}
