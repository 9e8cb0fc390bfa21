// Sends the taps that wait, in order, and then reads the route.

import { changesSince } from "./changes.js";
import { key, news, saved, update } from "./saved.js";

/** @import { Tap, Today } from "./answers.d.ts" */

const POLL_MS = 10_000;
const PATIENCE_MS = 20_000;

/** `refusal` says why the link does not work. */
export const connection = { state: "connecting", refusal: "" };
let isBusy = false;
let isDue = false;

/** Throws unless the daemon has given its last word on the request. @param {string} path @param {RequestInit} options */
async function call(path, options) {
  const headers = { ...options.headers, Authorization: `Bearer ${encodeURIComponent(key)}` };
  const answer = await fetch(`driver/${path}`, { ...options, headers, signal: AbortSignal.timeout(PATIENCE_MS) });
  if (answer.status === 403) {
    connection.refusal = (await answer.json()).error.message;
    if (saved.today) update((own) => Object.assign(own, { today: undefined, seen: undefined }));
  }
  if (![200, 304, 400].includes(answer.status)) throw new Error(`the daemon answered ${answer.status}`);
  connection.refusal = "";
  return answer;
}

/** @param {Pick<Tap, "id" | "day" | "madeMs" | "action">} tap @returns {Promise<Pick<Tap, "time" | "refusal">>} */
export async function send({ id, day, madeMs, action }) {
  const ageSeconds = Math.max(0, Math.floor((Date.now() - madeMs) / 1000));
  const notBefore = saved.taps.findLast((tap) => tap.day === day && tap.time)?.time;
  const body = JSON.stringify({ id, day, ageSeconds, notBefore, action });
  const answer = await call("taps", { method: "POST", headers: { "Content-Type": "application/json" }, body });
  const { time, refusals, error } = await answer.json();
  return { time, refusal: error ? error.message : refusals.join("; ") };
}

async function sendWaiting() {
  for (;;) {
    const tap = saved.taps.find((own) => own.state === "waiting");
    if (!tap) return;
    const outcome = await send(tap);
    update(({ taps }) => Object.assign(taps.find((own) => own.id === tap.id) ?? {}, outcome, { state: "sent" }));
  }
}

async function readRoute() {
  const sent = saved.taps.filter((tap) => tap.state === "sent").map((tap) => tap.id);
  const answer = await call("route", { headers: saved.today && saved.tag ? { "If-None-Match": saved.tag } : {} });
  if (!answer.ok && sent.length === 0) return;
  /** @type {Today | undefined} */
  const today = answer.ok ? await answer.json() : saved.today;
  update((own) => {
    const visits = today?.route.stops ?? [];
    if (own.today?.day !== today?.day || changesSince(own.seen ?? visits, visits).length === 0) own.seen = visits;
    own.today = today;
    own.tag = answer.headers.get("ETag") ?? own.tag;
    for (const tap of own.taps) if (sent.includes(tap.id)) tap.state = "shown";
  });
}

/** One exchange at a time, since taps must arrive in the order in which they were made. */
export async function sync() {
  isDue = true;
  if (isBusy) return;
  isBusy = true;
  while (isDue) {
    isDue = false;
    const before = JSON.stringify(connection);
    try {
      await sendWaiting();
      await readRoute();
      connection.state = "live";
    } catch {
      connection.state = "offline";
    }
    if (JSON.stringify(connection) !== before) news.dispatchEvent(new Event("change"));
  }
  isBusy = false;
}

export function keepInSync() {
  const syncIfOfUse = () => {
    if (!document.hidden || saved.taps.some((tap) => tap.state === "waiting")) sync();
  };
  setInterval(syncIfOfUse, POLL_MS);
  document.addEventListener("visibilitychange", syncIfOfUse);
  addEventListener("online", sync);
  addEventListener("offline", sync);
  sync();
}
