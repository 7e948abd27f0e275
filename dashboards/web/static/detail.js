// One runner in full: trends, the live signal, its spectrum, left against right, and the sensors.

import { find, make, sentence, setAttribute, setText, syncList } from "./dom.js";
import { fact, trendedFact } from "./facts.js";
import { lapTable } from "./laps.js";
import { BALANCE, DISTANCE, PACE, catalogue, picker, showCues, showFeed } from "./parts.js";
import { sensorLine } from "./sensors.js";
import { pair } from "./sides.js";
import { drawSpectrum } from "./spectrum-chart.js";
import { TraceChart } from "./trace-chart.js";

export const INTERVAL_MS = 200;

const TRENDS_INTERVAL_MS = 1000;
const SPECTRAL = ["spectrum.fundamental_hz", "spectrum.purity_hz"];

const section = find("#detail");
const showPicker = picker(section);
const traceChart = new TraceChart(find("#trace canvas"));
let chosenSensor = "";
let trended = { name: null, trends: {}, atMs: -Infinity };

/** Trends change slowly and are large, so most frames go without. */
export function request() {
  return { sensor: chosenSensor, trends: performance.now() - trended.atMs > TRENDS_INTERVAL_MS };
}

export function leave() {
  traceChart.stop();
  trended.atMs = -Infinity;
}

export function show(frame) {
  const { athlete, signal, sides, feed, trends } = frame;
  if (trends) trended = { name: athlete.name, trends, atMs: performance.now() };
  else if (trended.name !== athlete.name) trended = { name: athlete.name, trends: {}, atMs: -Infinity };

  showPicker(frame);
  const travel = [PACE, DISTANCE].filter((field) => athlete.readings[field].value !== null);
  const figures = travel.map((field) => `${athlete.readings[field].text} ${catalogue[field].unit}`);
  setText(find(".activity", section), [sentence(athlete.activity), ...figures].join(" · "));
  setAttribute(section, "data-stale", athlete.stale);
  showCues(find(".cues", section), athlete.alerts);
  syncList(find("#sides .pairs"), sides, (one) => one.field, pair);
  find("#own-laps").hidden = !athlete.laps.length;
  syncList(find("#own-laps"), [athlete.laps], () => athlete.name, lapTable);
  showFacts(athlete.readings);
  showSignal(signal, signal?.stale ?? athlete.stale);
  syncList(find("#sensors ul"), athlete.sensors, (sensor) => sensor.name, sensorLine);
  showFeed(find(".feed", section), feed.filter((line) => line.athlete === athlete.name), { named: false });
}

function showFacts(readings) {
  function fill(selector, fields, create) {
    const entries = fields.map((field) => ({ field, reading: readings[field], trends: trended.trends }));
    syncList(find(selector), entries, (one) => one.field, create);
  }
  const measured = (field) => readings[field].value !== null;
  const fields = Object.keys(catalogue).filter((field) => ![...SPECTRAL, BALANCE].includes(field));
  const hasTrend = (field) => catalogue[field].shown.includes("TREND") && (measured(field) || !field.startsWith("context."));
  fill("#trends", fields.filter(hasTrend), trendedFact);
  fill("#balance", [BALANCE].filter(measured), trendedFact);
  fill("#spectrum .facts", SPECTRAL, fact);
  fill("#more .facts", [...new Set([PACE, DISTANCE, ...fields.filter((field) => !hasTrend(field) && measured(field))])], fact);
}

function showSignal(signal, stale) {
  const choices = (signal?.choices ?? []).map((name) => ({ name, chosen: name === signal.sensor }));
  syncList(find("#trace-sensors"), choices, (one) => one.name, sensorButton);
  traceChart.show(signal, stale);
  drawSpectrum(find("#spectrum canvas"), signal, stale);
}

function sensorButton({ name }) {
  const element = make("button", name);
  element.onclick = () => (chosenSensor = name);
  return { element, update: ({ chosen }) => setAttribute(element, "aria-pressed", String(chosen)) };
}
