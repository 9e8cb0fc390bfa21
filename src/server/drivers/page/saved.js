// All that the page knows, kept on the phone so that it outlives a reload. Tabs with the same link share it.

/** @import { Action, Saved } from "./answers.d.ts" */

const PREFIX = "replan-driver:";
const KEEP_MS = 3 * 24 * 3600 * 1000;

export const key = location.hash.slice(1);
// Only the key's date and vehicle, so that a link that replaces a revoked one finds the taps that still wait.
const name = PREFIX + key.split(".").slice(0, 2).join(".");

/** @type {Saved} */
export let saved = { savedMs: 0, taps: [] };
/** False where the browser's storage is full or switched off. */
export let isKept = true;
/** Fires `change`. */
export const news = new EventTarget();

function load() {
  try {
    if (isKept) saved = JSON.parse(localStorage.getItem(name) ?? "null") ?? saved;
  } catch {
    isKept = false;
  }
}

/** @param {(saved: Saved) => void} change */
export function update(change) {
  load();
  change(saved);
  try {
    localStorage.setItem(name, JSON.stringify({ ...saved, savedMs: Date.now() }));
    isKept = true;
  } catch {
    isKept = false;
  }
  news.dispatchEvent(new Event("change"));
}

export function newId() {
  return crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
}

/** @param {Action} action @param {string} text What the driver reads of it afterwards. */
export function addTap(action, text) {
  update(({ today, taps }) => {
    taps.push({ id: newId(), day: today?.day ?? 0, madeMs: Date.now(), action, text, state: "waiting" });
  });
}

/** Routes hold customers' addresses, which a phone should not collect. */
function forgetOldDays() {
  for (const [other, text] of Object.entries(localStorage)) {
    const isOld = other.startsWith(PREFIX) && other !== name && JSON.parse(text).savedMs < Date.now() - KEEP_MS;
    if (isOld) localStorage.removeItem(other);
  }
}

load();
if (isKept) forgetOldDays();
addEventListener("storage", () => {
  load();
  news.dispatchEvent(new Event("change"));
});
