// Opening a file, and comparing two runs.

import { app, ask, send, toast } from "./api.js";
import { make } from "./dom.js";
import { choice, field, fields, input, note, openDialog, placeFields } from "./forms.js";
import { settings } from "./settings.js";

const DATE = { weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "numeric", minute: "2-digit" };
const dateFormat = new Intl.DateTimeFormat(undefined, DATE);

export const dateText = (at) => dateFormat.format(new Date(at));

export function openFile() {
  const [file, place] = [input({ type: "file", required: true }), placeFields()];
  const names = app.runners.map(({ name }) => [name, name]);
  const runner = names.length ? choice(names) : input({ maxLength: 64, placeholder: "Optional" });
  const limit = `${app.largest_upload_bytes / 1e6} MB`;
  async function submit() {
    const [chosen] = file.files;
    if (chosen.size > app.largest_upload_bytes) throw new Error(`the file is over ${limit}: use "stridestream report" on it`);
    const saved_at = new Date(chosen.lastModified).toISOString();
    const details = { name: chosen.name, runner: runner.value.trim(), saved_at, ...place.values() };
    await send(`upload?${new URLSearchParams(Object.entries(details).filter(([, value]) => value))}`, "application/octet-stream", chosen);
    location.hash = "#/history";
    toast("The file is now among your runs");
  }
  openDialog({
    title: "Open a file",
    body: [
      note(`A file from a sensor or a phone, such as CSV or a zip, or a Stridestream recording. Up to ${limit}.`),
      fields(field("File", file, ".whole"), field("Runner", runner, ".whole")),
      place.element,
      note("A recording keeps its own runners and places."),
    ],
    verb: "Open",
    submit,
  });
}

/** Each of the two is `{run, name, at}`. The earlier is the reference. */
export async function compareRuns(chosen) {
  const sides = chosen.toSorted((a, b) => new Date(a.at) - new Date(b.at));
  const [first, second] = sides.map(({ run, name }) => [run, name]);
  const { rows, notes } = await ask("compare", { first, second, miles: settings.miles });
  const line = (row) =>
    make(
      row.clear ? "tr.clear" : "tr",
      make("th", row.label, make("small", [row.unit, row.condition].filter(Boolean).join(", at "))),
      make("td", row.first),
      make("td", row.second),
      make("td", make("span", row.change), make("small", row.interval)),
    );
  const head = make("tr", make("th", "Measure"), make("th", "A"), make("th", "B"), make("th", "Change", make("small", "95 % interval")));
  const title = make("dl.sides", ...sides.flatMap(({ name, at }, index) => [make("dt", "AB"[index]), make("dd", `${name}, ${dateText(at)}`)]));
  title.tabIndex = -1; // takes the focus, so that a long table opens at its top
  openDialog({
    title: "Two runs compared",
    wide: true,
    body: [
      title,
      make("table.figures.compared", make("thead", head), make("tbody", ...rows.map(line))),
      note("A marked change is larger than the scatter of the strides. Another day, or a strap worn differently, can also cause one."),
      ...notes.map((text) => note(text)),
    ],
  });
}
