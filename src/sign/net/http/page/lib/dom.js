// Finds and makes elements. Whatever comes from the sign goes into the page as text, never as markup.

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} within
 * @returns {T}
 */
export function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (element instanceof type) return element;
  throw new Error(`the page lacks ${selector}`);
}

/** @param {string} selector @param {ParentNode} within @returns {HTMLElement} */
export const element = (selector, within = document) => find(selector, HTMLElement, within);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * @param {string} words
 * @param {() => void} onclick
 * @param {string} subject What it acts on. Screen readers add this to the words.
 * @returns {HTMLButtonElement}
 */
export function button(words, onclick, subject = "") {
  const made = make("button", { type: "button", onclick }, words);
  if (subject) made.setAttribute("aria-label", `${words} ${subject}`);
  return made;
}

/**
 * Makes a button for a row that has no room for a word.
 * @param {() => void} onclick @param {string} subject @returns {HTMLButtonElement}
 */
export const removeButton = (onclick, subject) =>
  Object.assign(button("Remove", onclick, subject), { textContent: "✕", className: "cross" });

/** @param {string} words @param {HTMLElement} control @returns {HTMLLabelElement} */
export const labelled = (words, control) => make("label", {}, words, control);

/** @param {HTMLElement} target @param {string} text */
export function write(target, text) {
  // Screen readers repeat whatever is written again.
  if (target.textContent !== text) target.textContent = text;
}

/** @param {HTMLElement} note @param {string} text @param {boolean} isProblem */
export function say(note, text, isProblem = false) {
  note.classList.toggle("problem", isProblem);
  write(note, text);
}

/**
 * Runs a job, and shows in the note why it has failed.
 * @param {HTMLElement} note @param {() => Promise<unknown>} job
 * @returns {Promise<void>}
 */
export async function attempt(note, job) {
  say(note, "");
  try {
    await job();
  } catch (error) {
    say(note, /** @type {Error} */ (error).message, true);
    note.scrollIntoView({ block: "nearest" });
  }
}

/**
 * Has a form run a job instead of leaving the page. A second press while it runs does nothing.
 * @param {HTMLFormElement} form @param {HTMLElement} note @param {() => Promise<unknown>} job
 */
export function onSubmit(form, note, job) {
  form.onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (form.hasAttribute("aria-busy")) return;
    form.setAttribute("aria-busy", "true");
    await attempt(note, job);
    form.removeAttribute("aria-busy");
  };
}

/** @type {WeakMap<HTMLElement, string>} */
const shownData = new WeakMap();

/**
 * Fills a list again only if its data has changed, since that takes the keyboard's focus from it.
 * @template T
 * @param {HTMLElement} list @param {T[]} items @param {(item: T, index: number) => HTMLElement} makeRow
 */
export function fill(list, items, makeRow) {
  const data = JSON.stringify(items);
  if (shownData.get(list) === data) return;
  shownData.set(list, data);
  const rows = document.createDocumentFragment();
  for (const [index, item] of items.entries()) rows.append(makeRow(item, index));
  list.replaceChildren(rows);
}
