// @ts-check
// Whatever comes from the sign goes into the page as text, never as markup.

/**
 * @typedef {{name: string, x: number, y: number, width: number, height: number, depth: number,
 *   scroll: ?string, effect: string, frames: number, problem: ?string}} Layer
 * @typedef {{kind: string, backend: string, width: number, height: number, colors: string, brightness: number,
 *   refresh_hz: number, late_slots: number, layers: Layer[]}} Status
 */

const PICTURE_PERIOD_MS = 40;
const STATUS_PERIOD_MS = 500;
/** This timeout is longer than the server waits for a daemon, so only a dead connection reaches it. */
const POLL_TIMEOUT_MS = 15000;
const TOKEN_KEY = "ledscan-token";
const DOT_RADIUS = 0.43;
/** With fewer pixels than this to an LED, dots would be a smudge. */
const SMALLEST_DOT = 3;
const UNLIT = "#181818";
/** The share of the window's height that the picture may take. */
const TALLEST = { narrow: 0.3, wide: 0.55 };

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} within
 * @returns {T}
 */
function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (element instanceof type) return element;
  throw new Error(`the page lacks ${selector}`);
}

const main = find("main", HTMLElement);
const login = find("#login", HTMLFormElement);
const canvas = find("#dots", HTMLCanvasElement);
const slider = find("#brightness", HTMLInputElement);
const textForm = find("#text", HTMLFormElement);
const fileInput = find("#file", HTMLInputElement);

let token = "";
/** @type {?Status} Null while the sign cannot be reached. */
let sign = null;
let listedLayers = "";
let isSendingBrightness = false;
let brightnessSentAt = 0;

/** @param {string} selector @param {string} text */
function write(selector, text) {
  const element = find(selector, HTMLElement);
  // Screen readers repeat whatever is written again.
  if (element.textContent !== text) element.textContent = text;
}

/** @param {string} path @param {RequestInit} init @returns {Promise<Response>} */
async function request(path, init) {
  const sent = token;
  const response = await fetch(`api/${path}`, { ...init, headers: sent ? { Authorization: `Bearer ${sent}` } : {} })
    .catch(() => Promise.reject(new Error("The sign does not answer.")));
  if (response.ok) return response;
  if (response.status === 401 && sent === token) {
    main.hidden = true;
    login.hidden = false;
    write("#login .note", sent ? "That is not the token." : "");
  }
  const { error } = await response.json().catch(() => ({ error: `error ${response.status}` }));
  throw new Error(error[0].toUpperCase() + error.slice(1));
}

/** @param {string} path */
const get = (path) => request(path, { signal: AbortSignal.timeout(POLL_TIMEOUT_MS) });

/**
 * Posts a request, and shows any error in the card of the page that sent it.
 * @param {string} card @param {string} path @param {BodyInit} body @param {string[][]} options
 * @returns {Promise<?{cut_off?: boolean, missing?: string}>} null after a failure
 */
async function post(card, path, body, options = []) {
  const note = find(`${card} .note`, HTMLElement);
  note.classList.remove("problem");
  note.textContent = body instanceof File ? `Sending ${body.name}…` : "";
  try {
    const query = new URLSearchParams(options.filter(([, value]) => value !== ""));
    const answer = await (await request(`${path}?${query}`, { method: "POST", body })).json();
    note.textContent = "";
    return answer;
  } catch (error) {
    note.classList.add("problem");
    note.textContent = /** @type {Error} */ (error).message;
    return null;
  }
}

async function showStatus() {
  const askedAt = performance.now();
  try {
    sign = /** @type {Status} */ (await (await get("status")).json());
    main.hidden = false;
    write("#connection", "");
    const backend = sign.backend === "sim" ? "simulated" : sign.backend;
    write("#panel", `${sign.kind} · ${sign.width} × ${sign.height} · ${backend}`);
    write("#refresh", `${sign.refresh_hz.toFixed(0)} Hz`);
    write("#late", sign.late_slots.toLocaleString());
    // An answer from before the slider last moved would pull it back.
    if (!isSendingBrightness && askedAt > brightnessSentAt) {
      slider.value = String(sign.brightness);
      write("#percent", `${sign.brightness} %`);
    }
    listLayers(sign.layers);
  } catch (error) {
    sign = null;
    write("#connection", login.hidden ? /** @type {Error} */ (error).message : "");
  }
  main.classList.toggle("offline", sign === null);
}

/** @param {Layer} layer @returns {string} */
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

/** @param {Layer[]} layers */
function listLayers(layers) {
  const rows = layers.map((layer) => [layer.name, describe(layer)]).reverse();
  // Building the list again would take the keyboard's focus from it.
  if (JSON.stringify(rows) === listedLayers) return;
  listedLayers = JSON.stringify(rows);
  /** @param {string} tag @param {(Node | string)[]} children */
  const make = (tag, ...children) => {
    const element = document.createElement(tag);
    element.append(...children);
    return element;
  };
  find("#layers", HTMLElement).replaceChildren(...rows.map(([name, facts]) => {
    const button = make("button", "Remove");
    button.setAttribute("aria-label", `Remove ${name}`);
    button.onclick = () => post("#stack", "clear", "", [["layer", name]]);
    return make("li", make("div", make("strong", name), make("small", facts)), button);
  }));
}

/** @param {HTMLCanvasElement} target @param {number} width @param {number} height */
function blank(target, width, height) {
  Object.assign(target, { width, height });
  return /** @type {CanvasRenderingContext2D} */ (target.getContext("2d"));
}

/** @param {ImageBitmap} picture @param {Status} status */
function drawDots(picture, { colors, brightness }) {
  const bezel = find("#bezel", HTMLElement);
  const room = bezel.clientWidth - 2 * parseFloat(getComputedStyle(bezel).paddingLeft);
  const tallest = innerHeight * (getComputedStyle(main).display === "grid" ? TALLEST.wide : TALLEST.narrow);
  const fitting = Math.min(room / picture.width, tallest / picture.height) * devicePixelRatio;
  // Each LED gets a whole number of the screen's pixels, or the grid would shimmer.
  const pitch = Math.max(1, Math.floor(fitting));
  const context = blank(canvas, picture.width * pitch, picture.height * pitch);
  canvas.style.width = `${picture.width * (fitting < SMALLEST_DOT ? fitting : pitch) / devicePixelRatio}px`;
  /** @param {GlobalCompositeOperation} operation @param {string | CanvasPattern} fill */
  const cover = (operation, fill) => {
    Object.assign(context, { globalCompositeOperation: operation, fillStyle: fill });
    context.fillRect(0, 0, canvas.width, canvas.height);
  };
  context.imageSmoothingEnabled = false;
  context.drawImage(picture, 0, 0, canvas.width, canvas.height);
  if (colors === "mono") cover("saturation", "#000");
  if (colors === "red-green") cover("multiply", "#ff0");
  // Brightness is a share of the light, and a screen's values are about its square root.
  cover("source-over", `rgb(0 0 0 / ${1 - Math.sqrt(brightness / 100)})`);
  cover("lighten", UNLIT);
  if (pitch < SMALLEST_DOT) return;
  const dot = blank(document.createElement("canvas"), pitch, pitch);
  dot.arc(pitch / 2, pitch / 2, pitch * DOT_RADIUS, 0, 2 * Math.PI);
  dot.fill();
  cover("destination-in", /** @type {CanvasPattern} */ (context.createPattern(dot.canvas, "repeat")));
}

async function showPicture() {
  if (sign === null) return;
  const picture = await createImageBitmap(await (await get("snapshot")).blob());
  if (sign !== null) drawDots(picture, sign);
  picture.close();
}

/**
 * Runs a job again and again, one run at a time, and pauses while nobody sees the page.
 * @param {() => Promise<void>} job @param {number} ms
 */
async function repeat(job, ms) {
  for (;;) {
    const pause = new Promise((resolve) => setTimeout(resolve, ms));
    // If the picture fails, so does the status, which says why.
    if (!document.hidden && login.hidden) await job().catch(() => {});
    await pause;
  }
}

/** A dragged slider sends its latest value whenever the last has arrived. */
slider.oninput = async () => {
  write("#percent", `${slider.value} %`);
  if (isSendingBrightness) return;
  isSendingBrightness = true;
  for (let sent = ""; sent !== slider.value;) {
    sent = slider.value;
    await post("#display", "brightness", sent);
  }
  isSendingBrightness = false;
  brightnessSentAt = performance.now();
};

textForm.onsubmit = async (/** @type {Event} */ event) => {
  event.preventDefault();
  const options = [...new FormData(textForm)].filter(([name]) => name !== "words").map((pair) => pair.map(String));
  const answer = await post("#text", "text", find("textarea", HTMLTextAreaElement, textForm).value, options);
  if (answer === null) return;
  const cut = answer.cut_off ? "The text does not fit. Let it scroll, or shorten it. " : "";
  write("#text .note", cut + (answer.missing ? `The font lacks ${answer.missing}, so boxes are shown.` : ""));
};

fileInput.onchange = async () => {
  const [file] = fileInput.files ?? [];
  if (!file) return;
  await post("#picture", "picture", file, [["fit", find("#fit", HTMLSelectElement).value], ["background", "black"]]);
  // Emptying the input lets the same file be chosen again.
  fileInput.value = "";
};

find("#patterns", HTMLElement).onclick = ({ target }) => {
  if (target instanceof HTMLButtonElement) post("#patterns", "pattern", target.value);
};

find("#clear", HTMLElement).onclick = () => post("#stack", "clear", "");

login.onsubmit = (/** @type {Event} */ event) => {
  event.preventDefault();
  token = find("input", HTMLInputElement, login).value.trim();
  login.reset();
  login.hidden = true;
  try {
    localStorage.setItem(TOKEN_KEY, token);
  } catch {
    // A browser that stores nothing asks again next time.
  }
};

try {
  token = localStorage.getItem(TOKEN_KEY) ?? "";
} catch {
  // A browser that forbids storage has no saved token, so the page asks for one.
}
repeat(showStatus, STATUS_PERIOD_MS);
repeat(showPicture, PICTURE_PERIOD_MS);
