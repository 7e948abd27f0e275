// Asking the app for things, and what it has last said of itself.

import { find, make, sentence } from "./dom.js";

const NO_ANSWER = "the app does not answer: check that it is still running";
const TOAST_MS = 5000;

/** The app's hello and its part of the latest frame. Under `stridestream web`, `present` stays false. */
export const app = { present: false, control: false, runners: [] };

/** Fires "frame" when `app` is new, and "acted" when a new frame is worth asking for. */
export const appEvents = new EventTarget();

export async function send(path, contentType, body) {
  let response;
  try {
    response = await fetch(`api/${path}`, { method: "POST", headers: { "Content-Type": contentType }, body });
  } catch {
    throw new Error(NO_ANSWER);
  }
  const answer = await response.json().catch(() => ({ error: "this page is out of date: open the app's link again" }));
  if (!response.ok) throw new Error(answer.error);
  appEvents.dispatchEvent(new Event("acted"));
  return answer;
}

export const ask = (action, values = {}) => send(action, "application/json", JSON.stringify(values));

export const errorText = (error) => `${sentence(error.message).replace(/\.$/, "")}.`;

export function toast(text, severity = "cleared") {
  const [mark, element] = [make("i.mark"), make("p.cue")];
  element.append(mark, make("span", text));
  mark.dataset.severity = element.dataset.severity = severity;
  find("#toast").replaceChildren(element);
  setTimeout(() => element.remove(), severity === "cleared" ? TOAST_MS : 2 * TOAST_MS);
}

/** Shows `element` as busy during `work`. It is not disabled, which would lose the keyboard's place. */
export async function whileBusy(element, work, onError = (text) => toast(text, "critical")) {
  if (element.ariaBusy) return;
  element.ariaBusy = "true";
  try {
    await work();
  } catch (error) {
    onError(errorText(error));
  } finally {
    element.ariaBusy = null;
  }
}

/** `look` is a list of classes, such as ".primary". */
export function button(label, work, look = "", spokenAs = null) {
  const element = make(`button${look}`, label);
  Object.assign(element, { type: "button", ariaLabel: spokenAs });
  element.onclick = () => whileBusy(element, work, element.closest("dialog")?.showError);
  return element;
}
