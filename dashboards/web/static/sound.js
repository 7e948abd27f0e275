// Cues as tones or speech, the metronome, and the hum that follows each step.

// Beats are booked ahead on the audio clock, since timers are too uneven to keep time.
const LOOK_AHEAD_S = 0.4;
const BOOKING_INTERVAL_MS = 100;
const TICK = { pitchHz: 1400, lengthS: 0.05 };
const CHIME = { lowHz: 587, highHz: 880, apartS: 0.18, lengthS: 0.35 };

// The hum leaves its middle pitch by a semitone for each per cent off target, and grows louder over the first few.
const HUM = { middleHz: 440, leastSemitones: 2, mostSemitones: 12, quietest: 0.06, loudest: 0.25, loudestAtPct: 6 };
const [GLIDE_S, HUM_LASTS_S] = [0.08, 1.5];

let hum = null;
let audio = null;
let beat = null;

/** Browsers allow sound only after a tap or a key, so call this from one. */
export function unlockSound() {
  audio ??= new AudioContext();
  return audio.resume();
}

export const soundIsLocked = () => audio?.state !== "running";

function beep(startS, pitchHz, lengthS) {
  const [tone, volume] = [new OscillatorNode(audio, { frequency: pitchHz }), new GainNode(audio)];
  volume.gain.setValueAtTime(0.5, startS).exponentialRampToValueAtTime(0.001, startS + lengthS);
  tone.connect(volume).connect(audio.destination);
  tone.start(startS);
  tone.stop(startS + lengthS);
}

/** Says `text` where `how` is "speech" and the device can. Otherwise plays two notes, rising for good news. */
export function announce(how, text, good = false) {
  if (how === "off" || soundIsLocked()) return;
  // Some voices send their text to a server, so only those on the device are used.
  const voices = window.speechSynthesis?.getVoices().filter((one) => one.localService && one.lang.startsWith("en"));
  if (how === "speech" && voices?.length) {
    const voice = voices.find((one) => one.default) ?? voices[0];
    if (speechSynthesis.pending) speechSynthesis.cancel();
    speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice, lang: voice.lang }));
  } else {
    const [firstHz, secondHz] = good ? [CHIME.lowHz, CHIME.highHz] : [CHIME.highHz, CHIME.lowHz];
    beep(audio.currentTime, firstHz, CHIME.lengthS);
    beep(audio.currentTime + CHIME.apartS, secondHz, CHIME.lengthS);
  }
}

/** Ticks at `bpm`, or stops for null. */
export function setMetronome(bpm) {
  if (!bpm || soundIsLocked()) {
    clearInterval(beat?.timer);
    beat = null;
    return;
  }
  beat ??= { nextS: 0, timer: setInterval(bookBeats, BOOKING_INTERVAL_MS) };
  beat.periodS = 60 / bpm;
}

/** Low under the target and high over it. Silent for zero or null, and soon after the last call. */
export function setHum(offPct) {
  if (soundIsLocked() || !(offPct || hum)) return;
  if (!hum) {
    hum = { tone: new OscillatorNode(audio, { type: "triangle" }), volume: new GainNode(audio, { gain: 0 }) };
    hum.tone.connect(hum.volume).connect(audio.destination);
    hum.tone.start();
  }
  const [nowS, size, { gain }] = [audio.currentTime, Math.abs(offPct), hum.volume];
  const loudness = HUM.quietest + (HUM.loudest - HUM.quietest) * Math.min(size / HUM.loudestAtPct, 1);
  const semitones = Math.sign(offPct) * Math.min(HUM.leastSemitones + size, HUM.mostSemitones);
  if (size) hum.tone.frequency.setTargetAtTime(HUM.middleHz * 2 ** (semitones / 12), nowS, GLIDE_S);
  gain.cancelScheduledValues(nowS).setTargetAtTime(size ? loudness : 0, nowS, GLIDE_S);
  gain.setTargetAtTime(0, nowS + HUM_LASTS_S, GLIDE_S);
}

function bookBeats() {
  beat.nextS = Math.max(beat.nextS, audio.currentTime);
  for (; beat.nextS < audio.currentTime + LOOK_AHEAD_S; beat.nextS += beat.periodS) {
    beep(beat.nextS, TICK.pitchHz, TICK.lengthS);
  }
}

// Some browsers load their voices only once asked.
window.speechSynthesis?.getVoices();
