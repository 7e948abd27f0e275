// One metric over the whole run, with its target band and its uncertainty.

import { Plot, roundStep, ticks } from "./plot.js";

const SHORTEST_S = 60;
const TIME_STEPS_S = [15, 30, 60, 120, 300, 600, 900, 1800, 3600];
const TIME_LABEL_PX = 56;
// The axis is this much taller than the values need.
const HEADROOM = 1.16;

/** `points` and `errors` are [time, value] pairs. `guide` is a value to rule where there is no band. */
export function drawTrend(canvas, { points, errors = [], band, guide, leastSpan, stale }) {
  const plot = new Plot(canvas, { top: 6, bottom: 18 });
  const known = points.filter(([, value]) => value !== null);
  if (!known.length) return plot.message("No trend yet");

  const errorAt = new Map(errors);
  const values = known.flatMap(([time, value]) => [-1, 1].map((sign) => value + sign * (errorAt.get(time) ?? 0)));
  values.push(...[...(band ?? []), guide].filter(Number.isFinite));
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const half = (HEADROOM * Math.max(most - least, leastSpan)) / 2;
  const [low, high] = [(least + most) / 2 - half, (least + most) / 2 + half];
  const start = known[0][0];
  const end = Math.max(known.at(-1)[0], start + SHORTEST_S);
  plot.scale([start, end], [low, high]);

  plot.grid(low, high, 4);
  drawTimes(plot, start, end);
  const rule = (value, colour) =>
    plot.line([[plot.left, plot.y(value)], [plot.right, plot.y(value)]], colour, 1, [3, 3]);
  if (band) {
    plot.box(plot.left, plot.y(band[0] ?? low), plot.right, plot.y(band[1] ?? high), "good", 0.07);
    band.filter(Number.isFinite).forEach((end) => rule(end, "good"));
  } else if (guide) rule(guide, "muted");

  const colour = stale ? "muted" : "accent";
  for (const stretch of unbroken(points)) {
    const edge = (sign) =>
      stretch.map(([time, value]) => [plot.x(time), plot.y(value + sign * (errorAt.get(time) ?? 0))]);
    if (errors.length) plot.fill([...edge(1), ...edge(-1).reverse()], colour, 0.18);
    plot.line(edge(0), colour, 1.75);
  }
  plot.dot(plot.x(known.at(-1)[0]), plot.y(known.at(-1)[1]), colour, 3.5);
}

function unbroken(points) {
  const stretches = [[]];
  for (const point of points) {
    if (point[1] === null) stretches.push([]);
    else stretches.at(-1).push(point);
  }
  return stretches;
}

function drawTimes(plot, start, end) {
  const least = ((end - start) * TIME_LABEL_PX) / Math.max(plot.right - plot.left, TIME_LABEL_PX);
  const step = TIME_STEPS_S.find((one) => one >= least) ?? 3600 * roundStep(least / 3600);
  for (const time of ticks(start, end, step)) {
    const x = plot.x(time);
    if (x < plot.right - 12) plot.label(step < 3600 ? clock(time) : `${time / 3600} h`, x, plot.bottom + 11);
  }
}

/** 4:05, or 1:04:05. */
function clock(time) {
  const two = (part) => String(Math.floor(part) % 60).padStart(2, "0");
  const lead = time < 3600 ? Math.floor(time / 60) : `${Math.floor(time / 3600)}:${two(time / 60)}`;
  return `${lead}:${two(time)}`;
}
