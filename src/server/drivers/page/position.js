// Shares the phone's position while the driver agrees. A fix that cannot be sent is dropped, as a newer one follows.

import { byId, fill } from "./dom.js";
import { newId, saved, update } from "./saved.js";
import { send } from "./sync.js";

const INTERVAL_MS = 15_000;
const MOST_ERROR_METERS = 150;

const box = /** @type {HTMLInputElement} */ (byId("share"));
/** @type {number | undefined} */
let watch;
let sentMs = 0;

/** @param {string} text */
const say = (text) => fill(byId("shared"), text);

/** @param {GeolocationPosition} position */
async function report({ coords: { latitude, longitude, accuracy } }) {
  const { today, taps } = saved;
  // It must not overtake the taps that were made before it.
  if (!today || Math.abs(Date.now() - sentMs) < INTERVAL_MS || taps.some((tap) => tap.state === "waiting")) return;
  if (accuracy > MOST_ERROR_METERS) return say("Waiting for a more exact position.");
  sentMs = Date.now();
  const sent = send({ id: newId(), day: today.day, madeMs: sentMs, action: { type: "position", latitude, longitude } });
  const { refusal } = await sent.catch(() => ({ refusal: "no signal" }));
  if (watch !== undefined) say(refusal ? `Not sent: ${refusal}.` : "Shared while this page is open.");
}

/** @param {GeolocationPositionError} error */
function fail(error) {
  if (error.code !== error.PERMISSION_DENIED) return say("The phone has no position at present.");
  update((own) => Object.assign(own, { sharesPosition: false }));
  say("The browser does not allow it. See its settings for this site.");
}

/** Starts or stops as the driver has chosen. @param {boolean} isAtWork @param {boolean} isOnBreak */
export function sharePosition(isAtWork, isOnBreak) {
  const isOffered = isAtWork && Boolean(saved.today?.takesPositions);
  byId("sharing").hidden = !isOffered;
  box.checked = Boolean(saved.sharesPosition);
  const isWanted = isOffered && box.checked && !isOnBreak;
  if (isWanted && watch === undefined) {
    watch = navigator.geolocation.watchPosition(report, fail, { enableHighAccuracy: true });
  } else if (!isWanted && watch !== undefined) {
    navigator.geolocation.clearWatch(watch);
    watch = undefined;
    say(box.checked ? "Not during a break." : "");
  }
}

box.onchange = () => update((own) => Object.assign(own, { sharesPosition: box.checked }));
box.disabled = !isSecureContext;
if (box.disabled) say("Browsers allow this only on an https address.");
