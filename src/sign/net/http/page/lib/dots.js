// Draws a picture as round LEDs.

import { sign } from "./sign.js";

const DOT_RADIUS = 0.43;
/** With fewer pixels than this to an LED, dots would be a smudge. */
const SMALLEST_DOT = 4;
const UNLIT = "#181818";
/** The share of the window's height that the panel may take. */
const TALLEST = { narrow: 0.25, wide: 0.55 };

/** @param {HTMLCanvasElement} target @param {number} width @param {number} height */
function blank(target, width, height) {
  Object.assign(target, { width, height });
  return /** @type {CanvasRenderingContext2D} */ (target.getContext("2d"));
}

/**
 * @param {HTMLCanvasElement} canvas @param {ImageBitmap} picture
 * @param {number[]} room The most that it may take across and down, in CSS pixels.
 * @param {number} brightness In percent.
 */
export function drawDots(canvas, picture, [width, height], brightness = 100) {
  const fitting = Math.min(width / picture.width, height / picture.height) * devicePixelRatio;
  // Each LED gets a whole number of the screen's pixels, or the grid would shimmer.
  const pitch = Math.max(1, Math.floor(fitting));
  const context = blank(canvas, picture.width * pitch, picture.height * pitch);
  canvas.style.width = `${(picture.width * (fitting < SMALLEST_DOT ? fitting : pitch)) / devicePixelRatio}px`;
  /** @param {GlobalCompositeOperation} operation @param {string | CanvasPattern} fill */
  const cover = (operation, fill) => {
    Object.assign(context, { globalCompositeOperation: operation, fillStyle: fill });
    context.fillRect(0, 0, canvas.width, canvas.height);
  };
  context.imageSmoothingEnabled = false;
  context.drawImage(picture, 0, 0, canvas.width, canvas.height);
  if (sign.status?.colors === "mono") cover("saturation", "#000");
  if (sign.status?.colors === "red-green") cover("multiply", "#ff0");
  // Brightness is a share of the light, and a screen's values are about its square root.
  cover("source-over", `rgb(0 0 0 / ${1 - Math.sqrt(brightness / 100)})`);
  cover("lighten", UNLIT);
  if (pitch < SMALLEST_DOT) return;
  const dot = blank(document.createElement("canvas"), pitch, pitch);
  dot.arc(pitch / 2, pitch / 2, pitch * DOT_RADIUS, 0, 2 * Math.PI);
  dot.fill();
  cover("destination-in", /** @type {CanvasPattern} */ (context.createPattern(dot.canvas, "repeat")));
}

/** @param {HTMLElement} bezel @returns {number[]} The room for a large picture of the panel in that frame. */
export function roomIn(bezel) {
  const width = bezel.clientWidth - 2 * parseFloat(getComputedStyle(bezel).paddingLeft);
  return [width, innerHeight * (matchMedia("(min-width: 52rem)").matches ? TALLEST.wide : TALLEST.narrow)];
}
