// A runner's name and body, their targets and cues, and their treadmill.

import { app, ask, button, whileBusy } from "./api.js";
import { make, setText, syncList } from "./dom.js";
import { askFirst, choice, field, fields, input, note, numberIn, numberInput, openDialog, tick } from "./forms.js";
import { settings } from "./settings.js";

const KM_PER_MILE = 1.609344;
const PACE_UNIT = settings.miles ? "/mi" : "/km";
// By the name that a rule knows it by: the label, the unit, the usual kind of target, and examples of its limits.
const MEASURES = {
  cadence: ["Cadence", "steps/min", "between", "170", "180"],
  pace: ["Pace", `min${PACE_UNIT}`, "between", ...(settings.miles ? ["7:45", "8:15"] : ["4:50", "5:10"])],
  contact: ["Contact time", "ms", "most", "220", "250"],
  impact: ["Impact", "g", "most", "4", "8"],
  oscillation: ["Bounce", "cm", "most", "6", "9"],
  heart_rate: ["Heart rate", "bpm", "between", "140", "155"],
};
const KINDS = [["between", "Between"], ["least", "At least"], ["most", "At most"], ["above", "Above own"], ["below", "Below own"]];
const PACE_KINDS = { least: "Slower than", most: "Faster than", above: "Slower than own", below: "Faster than own" };

export const runnerCalled = (name) => app.runners.find((runner) => runner.name === name);

export function editRunner(runner = null) {
  const name = input({ value: runner?.name ?? "", required: true, maxLength: 64, autocomplete: "off" });
  const mass = numberInput(runner?.mass_kg, 10, 300);
  const height = numberInput(runner?.height_m && Math.round(1000 * runner.height_m) / 10, 80, 250);
  function remove() {
    dialog.close();
    const text = "Their sensors and targets are forgotten. Their past runs stay.";
    askFirst(`Remove ${runner.name}?`, text, "Remove", () => ask("remove_runner", { runner: runner.name }));
  }
  const later = runner && app.recording ? " A change counts from the next run." : "";
  const dialog = openDialog({
    title: runner ? `Edit ${runner.name}` : "Add a runner",
    body: [
      fields(field("Name", name, ".whole"), field("Mass, kg", mass), field("Height, cm", height)),
      note(`Mass and height are optional. They add power, energy and stiffness.${later}`),
    ],
    verb: runner ? "Save" : "Add",
    aside: runner ? [button("Remove", remove, ".quiet.warns")] : [],
    submit() {
      const height_m = numberIn(height) && Math.round(10 * numberIn(height)) / 1000;
      return ask("save_runner", { was: runner?.name, name: name.value, mass_kg: numberIn(mass), height_m });
    },
  });
}

function targetFields() {
  const measure = choice(Object.entries(MEASURES).map(([name, [label]]) => [name, label]));
  const kind = choice(KINDS);
  const [low, high, share] = [0, 1, 2].map(() => input({ required: true, autocomplete: "off", inputMode: "decimal" }));
  const labels = [low, high, share].map((control) => field("", control));
  const own = note("Own is what they do in their first 20 s of running. The target allows 3 % either way.");

  function arrange() {
    const [, unit, , ...examples] = MEASURES[measure.value];
    const [isPace, between] = [measure.value === "pace", kind.value === "between"];
    const shown = [between || kind.value === "least", between || kind.value === "most"];
    shown.push(!shown.includes(true));
    const texts = [`${between ? "From" : "Limit"}, ${unit}`, `${between ? "To" : "Limit"}, ${unit}`, "By, %"];
    [low, high, share].forEach((control, index) => {
      const takesPace = isPace && control !== share;
      control.disabled = labels[index].hidden = !shown[index];
      control.placeholder = `such as ${examples[index] ?? 5}`;
      control.pattern = takesPace ? String.raw`\d{1,2}[:.,][0-5]\d` : String.raw`\d+([.,]\d+)?`;
      control.title = takesPace ? "Minutes and seconds, such as 5:00" : "A number";
      setText(labels[index].firstChild, texts[index]);
    });
    KINDS.forEach(([name, label], index) => setText(kind.options[index], (isPace && PACE_KINDS[name]) || label));
    own.hidden = !shown[2];
  }
  function clear() {
    low.value = high.value = share.value = "";
  }
  function rule() {
    const number = (control) => control.value.replace(",", ".");
    const limit = (control) => (measure.value === "pace" ? control.value.replace(/[.,]/, ":") + PACE_UNIT : number(control));
    const forms = { between: `=${limit(low)}..${limit(high)}`, least: `>${limit(low)}`, most: `<${limit(high)}` };
    return measure.value + (forms[kind.value] ?? `=own${kind.value === "above" ? "+" : "-"}${number(share)}%`);
  }
  const isTyped = () => [low, high, share].some((control) => !control.disabled && control.value);
  kind.onchange = arrange;
  measure.onchange = () => {
    kind.value = MEASURES[measure.value][2];
    clear();
    arrange();
  };
  arrange();
  return { elements: [fields(field("Measure", measure), field("Keep it", kind), ...labels), own], rule, clear, isTyped };
}

function forEveryone() {
  const everyone = tick("For every runner");
  everyone.element.hidden = app.runners.length < 2;
  return everyone;
}

export function editTargets(runner) {
  const [targets, cues, target, everyone] = [make("ul.targets"), make(".ticks"), targetFields(), forEveryone()];

  function cueTick({ name }, label) {
    const { box, element } = tick(label);
    const mute = () => ask("mute", { runner, name, muted: !box.checked });
    let shown = null;
    box.onchange = () => whileBusy(box, mute, dialog.showError);
    // Only news moves the box, so that a frame from before a tap does not undo it.
    return { element, update: ({ muted }) => muted !== shown && (box.checked = !(shown = muted)) };
  }
  function targetLine(cue) {
    const speaks = cueTick(cue, "Cue");
    const remove = button("Remove", () => ask("clear_target", { runner, name: cue.name }), ".quiet", `Remove ${cue.text}`);
    return { element: make("li", make("b", cue.text), speaks.element, remove), update: speaks.update };
  }
  const dialog = openDialog({
    title: `Targets for ${runner}`,
    body: [
      targets,
      ...target.elements,
      make(".actions", make("button", "Set target"), everyone.element),
      make("details", make("summary", "Other cues"), note("These need no target. Untick one to mute it for this run."), cues),
    ],
    unsaved: target.isTyped,
    submit: () => ask("set_target", { rule: target.rule(), runner: everyone.box.checked ? null : runner }).then(target.clear),
    onFrame() {
      const all = runnerCalled(runner)?.cues ?? [];
      syncList(targets, all.filter((cue) => cue.target), (cue) => cue.name + cue.text, targetLine);
      syncList(cues, all.filter((cue) => !cue.target), (cue) => cue.name, (cue) => cueTick(cue, cue.text));
    },
  });
}

const [SPEED_UNIT, KMH_PER_UNIT] = settings.miles ? ["mph", KM_PER_MILE] : ["km/h", 1];
const shownSpeed = (speedKmh) => (speedKmh === null ? null : Number((speedKmh / KMH_PER_UNIT).toFixed(2)));

export function beltText({ speed_kmh = null, incline_pct = null }) {
  const parts = [speed_kmh !== null && `${shownSpeed(speed_kmh)} ${SPEED_UNIT}`, incline_pct !== null && `${incline_pct} % incline`];
  return parts.filter(Boolean).join(", ");
}

export function editBelt(runner) {
  const { speed_kmh = null, incline_pct = null } = runnerCalled(runner).belt;
  const speed = numberInput(shownSpeed(speed_kmh), 0, Math.floor(45 / KMH_PER_UNIT));
  const [incline, everyone] = [numberInput(incline_pct, -45, 45), forEveryone()];
  openDialog({
    title: `Belt for ${runner}`,
    body: [
      note("Type in what the treadmill shows, each time it changes. Leave both empty off the treadmill."),
      fields(field(`Speed, ${SPEED_UNIT}`, speed), field("Incline, %", incline)),
      everyone.element,
    ],
    submit() {
      const belt = { speed_kmh: numberIn(speed) && numberIn(speed) * KMH_PER_UNIT, incline_pct: numberIn(incline) };
      return ask("set_belt", { belt, runner: everyone.box.checked ? null : runner });
    },
  });
}
