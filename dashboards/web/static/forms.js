// The app's dialogs, and the fields in them.

import { app, appEvents, button, whileBusy } from "./api.js";
import { make, sentence } from "./dom.js";

/**
 * With `submit` it is a form, which closes when that succeeds. Without, it has only a Done button.
 * With `unsaved` it stays open for more, and Done first submits what has been typed, if `unsaved()` says so.
 * `onFrame` runs now and with each frame while it is open.
 */
export function openDialog({ title, body, submit, verb = "Save", danger = false, aside = [], unsaved, wide, onFrame }) {
  const [error, form] = [make("p.error"), make("form")];
  const dialog = make(`dialog.sheet${wide ? ".wide" : ""}`, form);
  const closes = !submit || unsaved;
  async function finish() {
    if (unsaved?.()) {
      if (!form.reportValidity()) return;
      await submit();
    }
    dialog.close();
  }
  const leave = button(closes ? "Done" : "Cancel", finish, closes ? ".primary" : "");
  const confirm = closes ? [] : [make(`button.${danger ? "danger" : "primary"}`, verb)];
  error.setAttribute("role", "alert");
  form.append(make("h2", title), ...body, error, make("footer", ...aside, leave, ...confirm));
  Object.assign(dialog, { ariaLabel: title, showError: (text) => (error.textContent = text) });
  form.onsubmit = (event) => {
    event.preventDefault();
    error.textContent = "";
    const work = async () => {
      await submit();
      if (!unsaved) dialog.close();
    };
    whileBusy(event.submitter ?? form, work, dialog.showError);
  };
  dialog.onclose = () => {
    appEvents.removeEventListener("frame", onFrame);
    dialog.remove();
  };
  appEvents.addEventListener("frame", onFrame);
  onFrame?.();
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

export const askFirst = (title, text, verb, submit, danger = true) =>
  openDialog({ title, body: [make("p", text)], verb, submit, danger });

export const note = (...text) => make("p.note", ...text);
export const fields = (...labels) => make(".fields", ...labels);
export const field = (label, control, look = "") => make(`label${look}`, make("span", label), control);
export const input = (properties) => Object.assign(make("input"), properties);

export function numberInput(value, min, max, properties = {}) {
  return input({ type: "number", inputMode: min < 0 ? "" : "decimal", step: "any", min, max, value: value ?? "", ...properties });
}

export const numberIn = (element) => (element.value === "" ? null : element.valueAsNumber);

/** `options` are pairs of a value and its label. */
export function choice(options, value = options[0][0]) {
  const select = make("select", ...options.map(([one, label]) => new Option(label, one)));
  select.value = value;
  return select;
}

export function tick(label, checked = false) {
  const box = input({ type: "checkbox", checked });
  return { box, element: make("label.tick", box, make("span", label)) };
}

const PLACE_NAMES = { shank: "shin", hip: "hip or belt", thigh: "thigh or pocket", arm: "arm or hand" };
const SIDELESS = ["lower-back", "chest"];

export const placeName = (placement) => PLACE_NAMES[placement] ?? placement.replace("-", " ");

export function placeFields({ placement, side } = {}) {
  const places = app.placements.map((one) => [one, sentence(placeName(one))]);
  const where = choice([["", "Work it out"], ...places], app.placements.includes(placement) ? placement : "");
  const which = choice([["", "Not given"], ["left", "Left"], ["right", "Right"]], side ?? "");
  where.onchange = () => (which.disabled = SIDELESS.includes(where.value));
  where.onchange();
  return {
    element: fields(field("Worn on", where), field("Side", which)),
    values: () => ({ placement: where.value || null, side: (!which.disabled && which.value) || null }),
  };
}

const SVG = "http://www.w3.org/2000/svg";
const QUIET_MODULES = 3;

export function qrCode(rows, label) {
  const [element, path] = ["svg", "path"].map((tag) => document.createElementNS(SVG, tag));
  const size = rows.length + 2 * QUIET_MODULES;
  const squares = rows.flatMap((row, y) => [...row].map((dark, x) => (dark === "1" ? `M${x} ${y}h1v1h-1z` : "")));
  path.setAttribute("d", squares.join(""));
  element.setAttribute("viewBox", `${-QUIET_MODULES} ${-QUIET_MODULES} ${size} ${size}`);
  element.setAttribute("role", "img");
  element.classList.add("qr");
  element.ariaLabel = label;
  element.append(path);
  return element;
}
