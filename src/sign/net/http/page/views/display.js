// The brightness, the layers and the test patterns.

import { removeLayer, request } from "../lib/api.js";
import { attempt, button, element, fill, find, make, write } from "../lib/dom.js";
import { onSignUpdate, sign } from "../lib/sign.js";

const slider = find("#brightness", HTMLInputElement);
let isSendingBrightness = false;
let brightnessSentAt = 0;

/** @param {import("../lib/sign.js").Layer} layer @returns {string} */
function describe(layer) {
  const facts = [
    `${layer.width} × ${layer.height} at ${layer.x}, ${layer.y}`,
    `depth\u00a0${layer.depth}`,
    layer.scroll && `scrolls ${layer.scroll}`,
    layer.effect !== "none" && layer.effect,
    layer.frames > 1 && `${layer.frames} frames`,
    layer.covered && "covered by main",
  ];
  return layer.problem ?? facts.filter(Boolean).join(" · ");
}

onSignUpdate(() => {
  const { status } = sign;
  if (!status) return;
  write(element("#refresh"), `${status.refresh_hz.toFixed(0)} Hz`);
  write(element("#late"), status.late_slots.toLocaleString());
  // An answer from before the slider last moved would pull it back.
  if (!isSendingBrightness && sign.askedAt > brightnessSentAt) {
    slider.value = String(status.brightness);
    write(element("#percent"), `${status.brightness} %`);
  }
  const rows = status.layers.map((layer) => [layer.name, describe(layer)]).reverse();
  fill(element("#layers"), rows, ([name, facts]) => {
    const words = make("span", { className: "words" }, make("strong", {}, name), make("small", {}, facts));
    return make(
      "li",
      {},
      words,
      button("Remove", () => attempt(element("#stack .note"), () => removeLayer(name)), name),
    );
  });
});

/** A dragged slider sends its latest value whenever the last has arrived. */
slider.oninput = async () => {
  write(element("#percent"), `${slider.value} %`);
  if (isSendingBrightness) return;
  isSendingBrightness = true;
  for (let sent = ""; sent !== slider.value; ) {
    sent = slider.value;
    await attempt(element("#display .note"), () => request("POST", "brightness", { body: sent }));
  }
  isSendingBrightness = false;
  brightnessSentAt = performance.now();
};

element("#patterns").onclick = ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  attempt(element("#patterns .note"), () => request("POST", "pattern", { body: target.value }));
};

element("#clear").onclick = () => attempt(element("#stack .note"), () => request("POST", "clear"));
