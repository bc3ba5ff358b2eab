// Says what has just been saved, and offers to take it back.

import { element, find, write } from "../lib/dom.js";
import { lastChange, playlistEvents, undo } from "../lib/playlist.js";

const SHOWN_MS = 6000;

const bar = element("#done");
const buttons = [find("#undo", HTMLButtonElement), find("button", HTMLButtonElement, bar)];
let timer = 0;
let isUndoing = false;

/** @param {string} words */
function tell(words) {
  write(element("p", bar), words);
  bar.classList.toggle("shown", words !== "");
  clearTimeout(timer);
  if (words) timer = setTimeout(() => tell(""), SHOWN_MS);
}

function showButtons() {
  const done = lastChange();
  for (const one of buttons) {
    one.disabled = done === undefined;
    one.setAttribute("aria-label", done ? `Undo: ${done}` : "Undo");
  }
}

for (const one of buttons) {
  one.onclick = async () => {
    if (isUndoing) return;
    isUndoing = true;
    await undo().catch((/** @type {Error} */ error) => tell(error.message));
    isUndoing = false;
  };
}

addEventListener("hashchange", () => tell(""));
playlistEvents.addEventListener("listed", showButtons);
playlistEvents.addEventListener("changed", (event) => {
  tell(/** @type {CustomEvent<string>} */ (event).detail);
  showButtons();
});
