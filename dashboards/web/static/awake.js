// Keeps the screen on while the treadmill view is open.

import { make } from "./dom.js";

let wanted = false;
let release = null;

export function keepAwake(on) {
  if (on === wanted) return;
  wanted = on;
  renew();
}

async function renew() {
  release?.();
  release = null;
  if (!wanted || document.hidden) return;
  try {
    const lock = await navigator.wakeLock.request("screen");
    if (wanted && !release) release = () => lock.release();
    else lock.release();
  } catch {
    if (wanted) release ??= playBlankVideo();
  }
}

// Wake locks need HTTPS or loopback. A phone on the local network has neither, but stays on for a video.
function playBlankVideo() {
  const canvas = Object.assign(make("canvas"), { width: 16, height: 16 });
  const pen = canvas.getContext("2d");
  const video = make("video.awake");
  Object.assign(video, { muted: true, playsInline: true, srcObject: canvas.captureStream() });
  const timer = setInterval(() => pen.fillRect(0, 0, 16, 16), 1000);
  document.body.append(video);
  video.play().catch(() => video.remove());
  return () => {
    clearInterval(timer);
    video.remove();
  };
}

// A lock is dropped whenever the page is hidden.
document.addEventListener("visibilitychange", renew);
