// Draws the page whenever what it knows has changed.

import { fold, laterList, loadingLists, nowCards, overList, tap } from "./cards.js";
import { changesSince } from "./changes.js";
import { askForDelay } from "./dialogs.js";
import { button, byId, element, fill, isolated } from "./dom.js";
import { sharePosition } from "./position.js";
import { isKept, news, saved, update } from "./saved.js";
import { progress, undoable } from "./stops.js";
import { connection, keepInSync } from "./sync.js";
import { cause, clock, count, dayName, joined } from "./words.js";

/** @import { Tap } from "./answers.d.ts" */
/** @import { Child } from "./dom.js" */

/** How long a new card takes no tap, so that a finger that was meant for the old one does not report it. */
const SETTLE_MS = 700;

let shownTask = "";
let shownChanges = "";
let settling = 0;

/** @param {Tap} own */
function undoButton(own) {
  return button("", "Undo", () => tap({ type: "undo", tap: own.id }, `Took back “${own.text}”`));
}

/** @param {string} className @param {string} heading @param {string[]} lines @param {Child} answer */
function notice(className, heading, lines, answer) {
  const paragraphs = lines.map((line) => element("p", "", isolated(line)));
  return element("section", `notice ${className}`, element("h2", "", heading), ...paragraphs, answer);
}

function drawAlerts() {
  const visits = saved.today?.route.stops ?? [];
  const changes = changesSince(saved.seen ?? visits, visits);
  const refused = saved.taps.filter((own) => own.refusal && !own.isRefusalRead);
  const unsent = saved.taps.filter((own) => own.state === "waiting").map((own) => `Not sent: ${own.text}`);
  const seen = button("", "Got it", () => update((own) => Object.assign(own, { seen: visits })));
  const read = button("", "Got it", () =>
    update(({ taps }) => {
      for (const own of taps) own.isRefusalRead = Boolean(own.refusal);
    }),
  );
  const causes = refused.map((own) => `${own.text}: ${cause(own.refusal)}`);
  fill(
    byId("alerts"),
    connection.refusal && notice("bad", "No access", [connection.refusal, ...unsent], false),
    !isKept &&
      notice("bad", "Keep this page open", ["This browser cannot save reports that wait for a signal."], false),
    refused.length > 0 && notice("bad", "Not accepted", causes, read),
    changes.length > 0 && notice("news", "Your route has changed", changes, seen),
  );
  const text = [...changes, ...causes].join();
  if (text && text !== shownChanges) {
    scrollTo(0, 0);
    if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
  }
  shownChanges = text;
}

function drawSignal() {
  const waiting = saved.taps.filter((own) => own.state === "waiting").length;
  const names = { connecting: "Connecting", live: waiting > 0 ? "Sending" : "Up to date", offline: "No signal" };
  const state = /** @type {keyof typeof names} */ (connection.state);
  byId("signal").className = state;
  fill(
    byId("signal"),
    !connection.refusal && `${names[state]}${state !== "live" && waiting > 0 ? `, ${waiting} to send` : ""}`,
  );
}

/** Every tap, the latest first. @param {Tap[]} taps */
function reportList(taps) {
  const open = undoable(taps);
  const rows = taps.toReversed().map((own) => {
    const state = own.refusal
      ? `Not accepted: ${cause(own.refusal)}`
      : own.time
        ? joined(clock(own.time), "sent")
        : "Not sent yet";
    const name = element("span", "name", isolated(own.text), element("small", "", isolated(state)));
    return element("p", "line", name, open.includes(own) && undoButton(own));
  });
  return taps.length > 0 && fold("reports", [`Your reports (${taps.length})`], ...rows);
}

/** @param {string} task Names what the card at the top and the Undo at the bottom are about. */
function settle(task) {
  if (shownTask && task !== shownTask) {
    document.body.classList.add("settling");
    clearTimeout(settling);
    settling = setTimeout(() => document.body.classList.remove("settling"), SETTLE_MS);
  }
  shownTask = task;
}

function draw() {
  const { today } = saved;
  const taps = saved.taps.filter((own) => own.day === today?.day);
  const made = today && progress(today, taps);
  const isAtWork = Boolean(made && !made.isFinished && today.route.state !== "broken_down");
  const isOnBreak = Boolean(saved.breakBeganMs);
  const latest = taps.at(-1);
  drawSignal();
  drawAlerts();
  sharePosition(isAtWork, isOnBreak);
  byId("tools").hidden = !isAtWork || isOnBreak;
  byId("latest").hidden = !latest || Boolean(latest.refusal);
  if (!made) {
    for (const id of ["now", "lists", "progress"]) fill(byId(id));
    return;
  }
  const { vehicle, displayName } = today.route;
  document.title = `${vehicle} · replan`;
  fill(byId("vehicle"), isolated(joined(vehicle, displayName)));
  fill(byId("progress"), joined(dayName(today.date), `${count(made.open.length, "stop")} left`));
  fill(byId("now"), ...nowCards(today, made));
  const later = isAtWork && made.open.length > 0 && laterList(today, made.open.slice(isOnBreak ? 0 : 1));
  const folds = [...loadingLists(today), overList(made.over), reportList(taps)].filter(Boolean);
  const credit = today.attribution && element("small", "", today.attribution);
  fill(byId("lists"), later, folds.length > 0 && element("section", "list", ...folds), credit);
  if (latest) fill(byId("latest"), isolated(latest.text), undoable(taps).includes(latest) && undoButton(latest));
  settle([made.open[0]?.[0].proof, isOnBreak, taps.length, shownChanges].join());
}

function keepFilesForOffline() {
  const { trustedTypes } = /** @type {{trustedTypes?: {createPolicy: Function}}} */ (globalThis);
  const script = () => "driver/worker.js";
  const url = trustedTypes?.createPolicy("worker", { createScriptURL: script }).createScriptURL("") ?? script();
  // A browser that refuses still keeps the taps. It only cannot reload without a signal.
  navigator.serviceWorker?.register(url, { scope: "driver" }).catch(() => {});
}

byId("break").onclick = () => update((own) => Object.assign(own, { breakBeganMs: Date.now() }));
byId("late").onclick = () =>
  askForDelay((minutes) => tap({ type: "delay", seconds: minutes * 60 }, `Running ${minutes} min late`));
// A second link differs only after the `#`, for which a browser loads nothing.
addEventListener("hashchange", () => location.reload());
news.addEventListener("change", draw);
draw();
keepInSync();
keepFilesForOffline();
