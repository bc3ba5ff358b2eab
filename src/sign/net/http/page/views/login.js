// Asks for the token, or takes it from the address in a QR code.

import { access, setToken, token } from "../lib/api.js";
import { element, find, write } from "../lib/dom.js";

const form = find("#login", HTMLFormElement);

export const isAskingForToken = () => !form.hidden;

/** @param {string} text */
function useToken(text) {
  setToken(text);
  form.hidden = true;
}

function takeTokenFromAddress() {
  const given = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (given === null) return;
  // It must not stay in the address bar, where it could be seen or shared.
  history.replaceState(null, "", location.pathname);
  if (/^[!-~]+$/.test(given)) useToken(given);
}

access.addEventListener("refused", () => {
  element("main").hidden = true;
  form.hidden = false;
  write(element(".note", form), token() ? "That is not the token." : "");
});

form.onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  useToken(find("input", HTMLInputElement, form).value.trim());
  form.reset();
};

addEventListener("hashchange", takeTokenFromAddress);
takeTokenFromAddress();
