// The controls for a slide's days, hours and dates.

import { button, labelled, make, removeButton } from "./dom.js";
import { announceInput } from "./fields.js";

/**
 * @typedef {{from: string, to: string, isYearly?: boolean}} Span Its ends are as the browser's inputs write them.
 * @typedef {{days: boolean[], hours: Span[], dates: Span[]}} Schedule
 */

const DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const DAY_SECONDS = 86400;
const LEAP_YEAR = 2028;

/** What to write for no limit, where the top of the playlist has one. */
export const ALWAYS = { days: "daily", hours: "00:00-24:00", dates: "1 Jan to 31 Dec" };

/** @param {import("./playlist.js").SavedSchedule} [saved] @returns {Schedule} */
export function scheduleOf(saved) {
  if (!saved) return { days: DAYS.map(() => true), hours: [], dates: [] };
  const time = (/** @type {number} */ seconds) => new Date(seconds * 1000).toISOString().slice(11, 16);
  const date = (/** @type {string} */ text) =>
    text.replace(/^-/, String(text === "--02-29" ? LEAP_YEAR : new Date().getFullYear()));
  const hours = saved.hours.filter(([start, end]) => end - start < DAY_SECONDS);
  return {
    days: [...saved.days],
    hours: hours.map(([start, end]) => ({ from: time(start), to: time(end) })),
    dates: saved.dates.map(([first, last]) => ({ from: date(first), to: date(last), isYearly: first[0] === "-" })),
  };
}

/** @param {boolean[]} days @returns {string} Such as "mon-fri, sun", and nothing for every day. */
export function daysText(days) {
  if (days.every(Boolean)) return "";
  const name = (/** @type {number} */ index) => DAYS[index].slice(0, 3).toLowerCase();
  const runs = [...days.map(Number).join("").matchAll(/1+/g)];
  return runs.map(({ 0: run, index }) => name(index) + (run[1] ? `-${name(index + run.length - 1)}` : "")).join(", ");
}

/** @param {Schedule} schedule @returns {Record<keyof typeof ALWAYS, string>} The playlist's keys for it. */
export function scheduleKeys({ days, hours, dates }) {
  // The playlist would refuse 11:00-10:00, since its writer may mean the evening.
  const hoursText = (/** @type {Span} */ { from, to }) =>
    `${from}-${to}${to >= "10:00" && to < from && from < "13:00" ? (to < "12:00" ? "am" : "pm") : ""}`;
  const yearly = (/** @type {string} */ date) => `${Number(date.slice(8))} ${MONTHS[Number(date.slice(5, 7)) - 1]}`;
  const datesText = (/** @type {Span} */ { from, to, isYearly }) =>
    [...new Set([from, to || from].map((date) => (isYearly ? yearly(date) : date)))].join(" to ");
  const list = (/** @type {Span[]} */ spans, /** @type {(span: Span) => string} */ textOf) =>
    spans.map(textOf).join(", ");
  return {
    days: daysText(days),
    hours: list(
      hours.filter(({ from, to }) => from && to),
      hoursText,
    ),
    dates: list(
      dates.filter(({ from }) => from),
      datesText,
    ),
  };
}

/**
 * Makes a switch for each day, which changes the list.
 * @param {boolean[]} days @returns {HTMLElement}
 */
export function daysField(days) {
  const boxes = DAYS.map((name, index) => {
    const box = make("input", { type: "checkbox", checked: days[index] });
    box.setAttribute("aria-label", name);
    box.oninput = () => {
      days[index] = box.checked;
      check();
    };
    return box;
  });
  const check = () => boxes[0].setCustomValidity(days.includes(true) ? "" : "Choose at least one day.");
  check();
  const switches = boxes.map((box, index) => make("label", {}, box, make("span", {}, DAYS[index].slice(0, 2))));
  return make("fieldset", { className: "days" }, make("legend", {}, "Days"), ...switches);
}

/**
 * Makes the rows for hours or dates, which change the list.
 * @param {"hours" | "dates"} key @param {Span[]} spans
 */
export function spansField(key, spans) {
  const isHours = key === "hours";
  const today = new Date(Date.now() - new Date().getTimezoneOffset() * 60000).toISOString().slice(0, 10);
  const none = make("small", { className: "if-none" }, isHours ? "All day" : "All year");
  const add = button(`Add ${key}`, () => {
    spans.push(isHours ? { from: "09:00", to: "17:00" } : { from: today, to: today });
    addRow(spans[spans.length - 1])
      .querySelector("input")
      ?.focus();
    announceInput(add);
  });
  const footer = make("div", { className: "actions" }, none, add);
  const group = make(
    "fieldset",
    { className: `spans ${key}` },
    make("legend", {}, isHours ? "Hours" : "Dates"),
    footer,
  );

  /** @param {Span} span @returns {HTMLElement} */
  function addRow(span) {
    const row = make("div", { className: "span" });
    for (const end of /** @type {const} */ (["from", "to"])) {
      const input = make("input", {
        type: isHours ? "time" : "date",
        value: span[end],
        required: isHours || end === "from",
      });
      input.oninput = () => Object.assign(span, { [end]: input.value });
      row.append(labelled({ from: isHours ? "From" : "First day", to: isHours ? "Until" : "Last day" }[end], input));
    }
    if (!isHours) {
      const yearly = make("input", { type: "checkbox", checked: span.isYearly ?? false });
      yearly.oninput = () => Object.assign(span, { isYearly: yearly.checked });
      row.append(make("label", { className: "check" }, yearly, "Every year"));
    }
    const remove = () => {
      spans.splice(spans.indexOf(span), 1);
      row.remove();
      add.focus();
      announceInput(add);
    };
    row.append(removeButton(remove, `these ${key}`));
    footer.before(row);
    return row;
  }

  for (const span of spans) addRow(span);
  return group;
}
