// Shows one view at a time. The address names it, as in #/slides, so that the phone's back button works.

import { element } from "./dom.js";

/** Fires `shown` when another view has come up. */
export const navigation = new EventTarget();

const views = [...document.querySelectorAll("[data-view]")].filter((view) => view instanceof HTMLElement);
/** @type {?boolean} Whether a playlist is served. With none, the few views that remain all show at once. */
let hasPlaylist = null;

/** @param {string} name @returns {boolean} */
export const isShown = (name) => !element("main").hidden && !element(`[data-view=${name}]`).hidden;

/** @param {string} name @param {boolean} mayComeBack Whether the back button returns to the present view. */
export function go(name, mayComeBack = true) {
  history[mayComeBack ? "pushState" : "replaceState"](null, "", `#/${name}`);
  showView(true);
}

/** @param {boolean} isServed */
export function setHasPlaylist(isServed) {
  if (hasPlaylist === isServed) return;
  hasPlaylist = isServed;
  document.body.classList.toggle("has-playlist", isServed);
  showView(false);
}

/** @param {boolean} takesFocus */
function showView(takesFocus) {
  const wanted = views.find((view) => location.hash === `#/${view.dataset.view}`) ?? element("[data-view=slides]");
  for (const view of views) view.hidden = hasPlaylist ? view !== wanted : view.classList.contains("needs-playlist");
  document.body.dataset.shown = hasPlaylist ? wanted.dataset.view : "";
  for (const link of document.querySelectorAll("nav a")) {
    const isCurrent = link.getAttribute("href") === `#/${wanted.dataset.tab ?? wanted.dataset.view}`;
    link.setAttribute("aria-current", isCurrent ? "page" : "false");
  }
  if (takesFocus) {
    scrollTo(0, 0);
    element("h2", wanted).tabIndex = -1;
    element("h2", wanted).focus({ preventScroll: true });
  }
  navigation.dispatchEvent(new Event("shown"));
}

addEventListener("hashchange", () => hasPlaylist !== null && showView(true));
