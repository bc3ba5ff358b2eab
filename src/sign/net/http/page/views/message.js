// Puts words or a picture on top of whatever the sign shows.

import { json, removeLayer } from "../lib/api.js";
import { attempt, element, find, onSubmit, say } from "../lib/dom.js";
import { onSignUpdate, sign } from "../lib/sign.js";
import { keepTyped } from "../lib/storage.js";
import { onChosen, sendWithProgress } from "../lib/uploads.js";

/** Where there is a playlist to return to, a message lasts this many seconds at first. */
const USUAL_SECONDS = "300";

const form = find("#text", HTMLFormElement);
const words = find("textarea", HTMLTextAreaElement, form);
const lifetime = find("#lifetime", HTMLSelectElement);
const note = element(".note", form);
let hasSetLifetime = false;

/** A message with a lifetime is in the layer `notice`, and one without in `main`. */
export async function removeMessage() {
  await Promise.all(["notice", "main"].map(removeLayer));
}

/** @param {string[][]} options @returns {Promise<URLSearchParams>} The query for a new message. */
async function prepare(options) {
  // An earlier message with a lifetime would lie on top of this one.
  if (!lifetime.value) await removeLayer("notice");
  return new URLSearchParams([...options, ["for", lifetime.value]].filter(([, value]) => value !== ""));
}

onSubmit(form, note, async () => {
  const options = [...new FormData(form)].filter(([name]) => name !== "words").map((pair) => pair.map(String));
  /** @type {{cut_off: boolean, missing: string}} */
  const answer = await json("POST", `text?${await prepare(options)}`, { body: words.value });
  const cut = answer.cut_off ? "The text does not fit. Let it scroll, or shorten it. " : "";
  say(note, cut + (answer.missing ? `The font lacks ${answer.missing}, so boxes are shown.` : ""));
});

onChosen(find("#file", HTMLInputElement), element("#picture .note"), async ([file]) => {
  const query = await prepare([
    ["fit", find("#fit", HTMLSelectElement).value],
    ["background", "black"],
  ]);
  await sendWithProgress("POST", `picture?${query}`, file, element("#picture .note"));
});

element("#return").onclick = () => attempt(element("#lifetime-note"), removeMessage);
keepTyped(words);
onSignUpdate(() => {
  if (hasSetLifetime || !sign.overview) return;
  hasSetLifetime = true;
  lifetime.value = sign.overview.playlist ? USUAL_SECONDS : "";
});
