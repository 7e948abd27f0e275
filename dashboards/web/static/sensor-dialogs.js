// Giving a runner a Bluetooth sensor or a phone, and sharing the page.

import { ask, button, errorText } from "./api.js";
import { make, sentence, setAttribute, setText, syncList } from "./dom.js";
import { note, openDialog, placeFields, qrCode } from "./forms.js";
import { runnerCalled } from "./runner-dialogs.js";

const PORT_TAKEN = "The phones' port could not be opened. Close the program that has it and tap Try again, or start the app with another --phone-port.";

const nearness = (dbm) => (dbm === null ? "connected" : dbm > -60 ? "very near" : dbm > -80 ? "near" : "far");

export function addDevice(runner) {
  const [list, state] = [make("ul.devices"), make("p.note.working")];
  const found = new Map();
  let looking = false;
  state.setAttribute("role", "status");

  async function add(device) {
    looking = false;
    again.hidden = false;
    state.hidden = true;
    await ask("add_device", { runner, device });
    dialog.close();
  }
  function deviceLine({ device, name }) {
    const facts = make("small");
    const element = button(make("b", name), () => add(device));
    element.append(facts);
    return {
      element: make("li", element),
      update({ kind, signal_dbm, owner }) {
        element.disabled = owner !== null;
        setText(facts, `${kind} · ${owner === null ? nearness(signal_dbm) : `${owner} has it`}`);
      },
    };
  }
  async function keepScanning() {
    again.hidden = looking = true;
    state.hidden = false;
    dialog.showError("");
    try {
      for (let scans = 0; dialog.open && looking; scans++) {
        const advice = scans ? " Wake it, bring it closer, and close any app that is connected to it." : "";
        setText(state, found.size ? "Tap one to add it. Still looking…" : `Looking for sensors…${advice}`);
        // A line keeps its place, so that none moves under a finger.
        for (const one of await ask("scan")) found.set(one.device, one);
        syncList(list, [...found.values()], (one) => one.device, deviceLine);
      }
    } catch (error) {
      dialog.showError(errorText(error));
      again.hidden = false;
      state.hidden = true;
    }
  }
  const again = button("Scan again", () => void keepScanning());
  const dialog = openDialog({ title: `Bluetooth sensor for ${runner}`, body: [list, state], aside: [again] });
  keepScanning();
}

export async function showPhone(runner, sensor) {
  const [content, state, mark] = [make(".phone"), make("span"), make("i.mark")];
  const status = make("p.cue", mark, state);
  status.setAttribute("role", "status");

  async function fill() {
    const { link, qr, port, wifi } = await ask("phone_link", { runner, sensor });
    if (wifi) return content.replaceChildren(qrCode(qr, `${runner}'s push URL`), make("code", link), phoneSteps());
    const allow = button("Let phones on this Wi-Fi connect", () => ask("open_to_phones", { wifi: true }).then(fill), ".primary");
    content.replaceChildren(
      make("p", "A phone sends its motion over Wi-Fi, and for now this computer takes nothing from the network."),
      note(`This opens port ${port} to your network, for samples alone, and only with a runner's own code. They are not encrypted, so use a network that you trust. It does not share this page.`),
      allow,
      note("A program on this computer can already push to ", make("code", link)),
    );
  }
  await fill();
  openDialog({
    title: `${runner}'s phone`,
    body: [content, status],
    onFrame() {
      const phone = runnerCalled(runner)?.sensors?.find((one) => one.name === sensor);
      const [text, severity] =
        phone?.health === "good" ? ["The phone is connected", "cleared"] : phone?.link === "failed" ? [PORT_TAKEN, "critical"] : ["Waiting for the phone", "idle"];
      setText(state, text);
      setAttribute(status, "data-severity", severity);
      setAttribute(mark, "data-severity", severity);
    },
  });
}

function phoneSteps() {
  const steps = [
    "Install the free app Sensor Logger, and join this computer's Wi-Fi.",
    "Scan the code with the camera, and copy the address that opens.",
    "In the app's settings, turn on HTTP Push and paste the address.",
    "Turn on Accelerometer, Gravity and Gyroscope, and Location outdoors. Start recording.",
  ];
  return make("ol.steps", ...steps.map((text) => make("li", text)));
}

export function editSensor(runner, sensor) {
  const [place, which] = [placeFields(sensor), { runner, sensor: sensor.name }];
  const remove = button("Remove", () => ask("remove_sensor", which).then(() => dialog.close()), ".quiet.warns");
  const advice = "The place is worked out from a few seconds of running. Give the side of a foot or shin, to compare left with right. In mid-run, a change starts this sensor's totals afresh.";
  const dialog = openDialog({
    title: `${runner}: ${sensor.name}`,
    body: sensor.motion ? [place.element, note(advice)] : [note(`${sensor.kind}. It has nothing to set.`)],
    aside: [remove],
    submit: sensor.motion ? () => ask("move_sensor", { ...which, ...place.values() }) : null,
  });
}

export async function sharePage() {
  const links = await ask("share_links");
  const shown = (role) => make(".phone", qrCode(links[role].qr, `${sentence(role)} link`), make("code", links[role].link));
  openDialog({
    title: "Open on another screen",
    body: [
      note("This link shows the live views, and can change nothing."),
      shown("watch"),
      make("details", make("summary", "The coach's link"), note("Whoever has it can change and delete everything."), shown("control")),
    ],
  });
}
