// Keeps the token and what has been typed in the browser. A phone may drop the page while its camera is open.

/** @type {Map<string, string>} What a browser that stores nothing remembers until the page is closed. */
const inMemory = new Map();

/** @param {string} key @returns {?string} */
export function readText(key) {
  try {
    return inMemory.get(key) ?? localStorage.getItem(`ledscan-${key}`);
  } catch {
    return null;
  }
}

/** @param {string} key @param {string} text */
export function keepText(key, text) {
  try {
    localStorage.setItem(`ledscan-${key}`, text);
    inMemory.delete(key);
  } catch {
    inMemory.set(key, text);
  }
}

/** @template T @param {string} key @param {T} otherwise @returns {T} */
export function read(key, otherwise) {
  try {
    return JSON.parse(readText(key) ?? "null") ?? otherwise;
  } catch {
    return otherwise;
  }
}

/** @param {string} key @param {unknown} data */
export const keep = (key, data) => keepText(key, JSON.stringify(data));

/**
 * Keeps what is typed into a field, and puts it back now.
 * @param {HTMLInputElement | HTMLTextAreaElement} field
 */
export function keepTyped(field) {
  const key = `typed-${field.name}`;
  field.value = readText(key) ?? "";
  field.addEventListener("input", () => keepText(key, field.value));
  field.form?.addEventListener("reset", () => keepText(key, ""));
}
