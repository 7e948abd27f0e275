// A sensor's health, as a chip in the squad and as a line in the detail view.

import { make, sentence, setAttribute, setText } from "./dom.js";

export function sensorChip({ name }) {
  const side = { left: "L", right: "R" }[name.split("-").at(-1)];
  const initials = { "lower-back": "B", chest: "C", context: "+" }[name];
  const element = make("span.chip", side ?? initials ?? [...name][0]?.toUpperCase() ?? "?");
  element.setAttribute("role", "img");
  return {
    element,
    update(sensor) {
      const summary = `${name}: ${[sensor.link, sensor.reason, ...sensor.faults].filter(Boolean).join(", ")}`;
      setAttribute(element, "data-health", sensor.health);
      setAttribute(element, "title", summary);
    },
  };
}

export function sensorLine({ name }) {
  const [mark, state, facts] = [make("i.mark"), make("span.link"), make("p.explain")];
  const element = make("li", mark, make("b", name), state, facts);
  return {
    element,
    update(sensor) {
      setAttribute(element, "data-health", sensor.health);
      setAttribute(mark, "data-severity", { good: "fine", down: "critical", idle: "idle" }[sensor.health]);
      setText(state, sentence(sensor.link));
      setText(facts, [sentence(sensor.reason), ...sensor.facts, ...sensor.faults].filter(Boolean).join(" · "));
    },
  };
}
