// Joins the connection to the three views, and draws what surrounds them.

import * as detail from "./detail.js";
import { find, setAttribute, setText } from "./dom.js";
import { connect } from "./link.js";
import { catalogue, showCues } from "./parts.js";
import { currentRoute, linkTo } from "./route.js";
import { saveSettings, settings } from "./settings.js";
import * as squad from "./squad.js";
import * as treadmill from "./treadmill.js";

const VIEWS = { squad, detail, treadmill };
const STATES = { waiting: "Waiting", live: "Live", silent: "No signal", ended: "Ended", offline: "Offline" };
const OFFLINE = { severity: "critical", text: "Lost the dashboard's server. These values are old. Trying again…" };
const EMPTY_INTERVAL_MS = 250;
const HIDDEN_INTERVAL_MS = 1000;

let endpoint = "";
let lastFrame = { athletes: [] };
let lastAthlete = "";
let shown = null;

function onFrame(frame) {
  lastFrame = frame;
  lastAthlete = frame.athlete?.name ?? (frame.athletes.includes(lastAthlete) ? lastAthlete : "");
  const view = frame.athlete || frame.rows?.length ? frame.view : null;
  if (view !== shown) {
    VIEWS[shown]?.leave?.();
    for (const section of document.querySelectorAll("main > section")) {
      section.hidden = section.id !== (view ?? "empty");
    }
    setAttribute(document.body, "data-view", view);
    scrollTo(0, 0);
    shown = view;
  }
  showSurroundings(frame);
  VIEWS[view]?.show(frame);
  return document.hidden ? HIDDEN_INTERVAL_MS : (VIEWS[view]?.INTERVAL_MS ?? EMPTY_INTERVAL_MS);
}

function onLost() {
  showSurroundings({ ...lastFrame, state: "offline", notices: shown ? [OFFLINE] : [] });
  VIEWS[shown]?.lose?.();
}

function showSurroundings(frame) {
  setAttribute(document.body, "data-state", frame.state);
  setText(find("#state b"), STATES[frame.state]);
  setText(find("#state time"), frame.athletes.length ? frame.clock : "");
  find("#simulated").hidden = frame.simulated !== "all";
  find("#partly-simulated").hidden = frame.simulated !== "some";
  for (const tab of document.querySelectorAll("nav a")) {
    const { view } = tab.dataset;
    setAttribute(tab, "href", linkTo(view, view === "squad" ? "" : lastAthlete));
    setAttribute(tab, "aria-current", view === frame.view && "page");
  }
  showCues(find("#notices"), frame.notices);
  if (!shown) showEmpty(frame);
}

function showEmpty(frame) {
  const [title, text, suggestsCommand = false] = whyEmpty(frame);
  setText(find("#empty h1"), title);
  setText(find("#empty p"), text);
  find("#empty code").hidden = !suggestsCommand;
}

function whyEmpty({ state, athletes }) {
  const { athlete } = currentRoute();
  if (state === "offline") return ["No connection", "The dashboard's server does not answer. Trying again…"];
  if (athlete && athletes.length) return [`Waiting for ${athlete}`, "Nobody of that name is in this run yet."];
  if (state === "live") return ["Waiting for runners", "They appear as their sensors connect to the engine."];
  return ["Waiting for the engine", `Listening at ${endpoint}. Start a run, or try simulated runners:`, true];
}

function applyTheme() {
  const dark = settings.theme ? settings.theme === "dark" : prefersDark.matches;
  document.documentElement.dataset.theme = dark ? "dark" : "light";
}

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.onchange = applyTheme;
find("#theme").onclick = () => {
  const dark = document.documentElement.dataset.theme !== "dark";
  // Going back to the device's own theme follows the device again.
  saveSettings({ theme: dark === prefersDark.matches ? null : dark ? "dark" : "light" });
  applyTheme();
};
applyTheme();

setText(find("#units"), settings.miles ? "mi" : "km");
find("#units").onclick = () => {
  saveSettings({ miles: !settings.miles });
  location.reload();
};

// The token now lives in a cookie, and a wall screen should not display it.
if (location.search) history.replaceState(null, "", location.pathname + location.hash);

const link = connect({
  request: () => ({ ...currentRoute(), ...detail.request(), ...squad.request(), miles: settings.miles }),
  onFrame,
  onLost,
  onHello(hello) {
    Object.assign(catalogue, settings.miles ? hello.mile_metrics : hello.metrics);
    endpoint = hello.endpoint;
  },
});
addEventListener("hashchange", link.askNow);
document.addEventListener("visibilitychange", link.askNow);
