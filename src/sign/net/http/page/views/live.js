// The panel as it is now, and why it is dark or stuck.

import { removeLayer, repeat, request } from "../lib/api.js";
import { attempt, button, element, fill, find, make, write } from "../lib/dom.js";
import { drawDots, roomIn } from "../lib/dots.js";
import { onSignUpdate, sign, updateSign } from "../lib/sign.js";
import { isAskingForToken } from "./login.js";
import { removeMessage } from "./message.js";
import { changeSlide } from "./slide_form.js";
import { editText } from "./text_editor.js";
import { startSetting } from "./values.js";

const PICTURE_PERIOD_MS = 40;
/** The brightness that a dark panel is given, in percent. It is not 100, since the supply may be weak. */
const MODEST_BRIGHTNESS = "50";

const bezel = element("#bezel");

/** @param {import("../lib/sign.js").Remedy} remedy @returns {HTMLElement[]} A button for it, if the page can help. */
function offer({ kind, layer, line, slide, name }) {
  /** @type {Record<string, [string, () => unknown]>} */
  const remedies = {
    brighten: ["Turn it up", () => request("POST", "brightness", { body: MODEST_BRIGHTNESS })],
    "remove-message": ["Back to the playlist", removeMessage],
    "remove-layer": ["Remove it", () => removeLayer(layer)],
    "edit-text": ["Show me", () => editText(line)],
    "edit-slide": ["Change it", () => changeSlide(slide)],
    "set-value": ["Set it", () => startSetting(name)],
  };
  if (!(kind in remedies)) return [];
  const [words, act] = remedies[kind];
  return [button(words, () => attempt(element("#remedy-note"), async () => act()).then(updateSign))];
}

onSignUpdate(() => {
  const { status, overview, problem } = sign;
  write(element("#connection"), problem && !isAskingForToken() ? `${problem} The page keeps trying.` : "");
  element("main").classList.toggle("offline", status === null);
  const reasons = problem ? [] : (overview?.reasons ?? []);
  fill(element("#reasons"), reasons, ({ text, remedy }) => make("li", {}, make("p", {}, text), ...offer(remedy)));
  if (!status) return;
  const backend = status.backend === "sim" ? "simulated" : status.backend;
  write(element("#panel"), `${status.kind} · ${status.width} × ${status.height} · ${backend}`);
});

repeat(async () => {
  if (sign.status === null || bezel.clientWidth === 0) return;
  const picture = await createImageBitmap((await request("GET", "snapshot")).content);
  if (bezel.clientWidth > 0)
    drawDots(find("#dots", HTMLCanvasElement), picture, roomIn(bezel), sign.status?.brightness);
  picture.close();
}, PICTURE_PERIOD_MS);
