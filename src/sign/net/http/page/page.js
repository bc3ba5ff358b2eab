// Starts the page. `views/` has a module for each part of it, and `lib/` what they share.

// This one comes first, since it takes the token out of the address before any other reads that.
import { isAskingForToken } from "./views/login.js";
import "./views/brightness_times.js";
import "./views/display.js";
import "./views/files.js";
import "./views/live.js";
import "./views/slides.js";
import "./views/undo.js";
import { repeat } from "./lib/api.js";
import { element } from "./lib/dom.js";
import { setHasPlaylist } from "./lib/navigation.js";
import { followPlaylist } from "./lib/playlist.js";
import { sign, updateSign } from "./lib/sign.js";

const STATUS_PERIOD_MS = 500;

repeat(async () => {
  if (isAskingForToken()) return;
  await updateSign();
  if (sign.problem || !sign.overview) return;
  element("main").hidden = false;
  setHasPlaylist(sign.overview.playlist !== null);
  await followPlaylist();
}, STATUS_PERIOD_MS);
