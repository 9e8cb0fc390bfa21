// Joins the feed to the views, and holds what the dispatcher has chosen.

import { askWhatToUndo, leftBehindActions, lockRoutes, orderActions, vehicleActions } from "./actions.js";
import { ask, tell } from "./daemon.js";
import { action, attempt } from "./dialog.js";
import { byId, element, fill } from "./dom.js";
import { Feed } from "./feed.js";
import { Lists, search } from "./lists.js";
import { askWhereItIs } from "./locating.js";
import { RouteMap } from "./map.js";
import { dayOf, seconds } from "./model.js";
import { pin, place } from "./moving.js";
import { askForOrder } from "./ordering.js";
import { Printer } from "./printing.js";
import { showReport } from "./report.js";
import { Timeline } from "./timeline.js";
import { preview } from "./upload.js";
import { clock, date, isoDate, joined, share, useZone } from "./words.js";

/** @import { Shipment } from "./answers.js" */
/** @import { Day, Focus, Stop } from "./model.js" */

/** @type {Day | undefined} */
let day;
/** The answers that `day` was made from. @type {unknown[]} */
let sources = [];
/** @type {Focus} */
const focus = { matches: new Set() };
/** The daemon's account of the chosen order, and the split order that it is a part of. @type {{order?: string, day?: Day, answer?: Shipment, whole?: string}} */
let asked = {};

const searchBox = /** @type {HTMLInputElement} */ (byId("search"));
const map = new RouteMap(choose);
const timeline = new Timeline(choose, (event, moved, { vehicle, isAnywhere, before }) =>
  attempt(event, () => (isAnywhere ? pin(current(), moved, vehicle) : place(current(), moved, vehicle, before))),
);
const lists = new Lists(choose);
const feed = new Feed(show);
const printer = new Printer(feed, () => day);
const datePicker = /** @type {HTMLInputElement} */ (byId("draft"));
const filePicker = /** @type {HTMLInputElement} */ (byId("file"));

/** The toolbar's buttons by id: when each is shown, and what it does. @type {Record<string, [() => unknown, () => unknown]>} */
const TOOLS = {
  add: [() => canAct() && day, () => askForOrder(current(), Boolean(feed.settings?.mapCredit))],
  load: [canAct, () => filePicker.click()],
  undo: [() => canAct() && day && !day.draft, askWhatToUndo],
  lock: [() => canAct() && day?.routes.some((route) => route.hasWork && !route.lock), () => lockRoutes(current())],
  unlock: [
    () => canAct() && day?.routes.some((route) => route.lock),
    () => tell({ type: "route_locked", level: "none", date: current().draft }),
  ],
  renew: [
    () => canAct() && day && !day.draft,
    async () => (await tell({ type: "plan_renewed" })) || "The plan is being searched afresh. Locks hold.",
  ],
  report: [() => feed.status?.day, showReport],
  print: [() => day, () => printer.offer()],
};

function canAct() {
  return feed.settings?.readOnly === false;
}

function current() {
  if (!day) throw new Error("There is no plan.");
  return day;
}

function show() {
  const { status, settings, routes, roads } = feed;
  document.body.classList.toggle("offline", !feed.isLive);
  const activity = [
    routes && (feed.date ? `plan for ${feed.date}` : `plan ${routes.version}`),
    status?.state === "solving" && "improving",
  ];
  byId("link").textContent = feed.isLive ? joined("Live", ...activity) : "Reconnecting";
  const problems =
    feed.isLive && status ? status.problems : ["The daemon does not answer. What is shown may be out of date."];
  Object.assign(byId("problem"), { hidden: problems.length === 0, textContent: problems.join("\n") });
  if (!status || !settings) return;

  byId("empty").textContent = feed.date
    ? `There is no draft for ${feed.date}: it has no fleet, or has passed. Clear the date to see today.`
    : `No day has started. Drop a request or a fleet file ${canAct() ? "here, or " : ""}into the inbox.`;
  const latest = [routes, roads, status.timeZone, settings];
  if (latest.some((source, index) => source !== sources[index])) {
    sources = latest;
    useZone(status.timeZone ?? undefined);
    day = routes && dayOf(routes, roads, feed.draft);
    byId("empty").hidden = Boolean(day);
    byId("timeline").hidden = !day;
    byId("map").hidden = !day?.points.length;
    map.useBackground(settings);
    if (day) map.show(day);
    if (day) timeline.show(day, settings.readOnly);
    lists.showDay(day, settings.readOnly);
    lists.showChanges(feed.changes, day);
    showFocus();
  }
  showTools();
  lists.showLeftBehind(feed.leftBehind, settings.readOnly ? "" : isoDate(seconds(status.time)), leftBehindActions);
  lists.showRejected(feed.files);
  lists.showWarnings("file-warnings", "Notes on files", status.fileWarnings);
  lists.showWarnings("warnings", "Notes on this plan", status.warnings);
  showFigures();
  showNow();
}

function showTools() {
  const focused = document.activeElement;
  for (const [id, [isShown]] of Object.entries(TOOLS)) byId(id).hidden = !isShown();
  // Each of these two gives way to the other once it has been used.
  const [lock, unlock] = [byId("lock"), byId("unlock")];
  if (focused === lock && lock.hidden) unlock.focus();
  if (focused === unlock && unlock.hidden) lock.focus();
}

function showFigures() {
  const figure = (/** @type {string} */ count, /** @type {string} */ what, tone = "") =>
    element("div", "", element("b", count === "0" ? "" : tone, count), element("span", "", what));
  const lateOrders = new Set(day?.late.flatMap((late) => (late.done ? [] : (late.shipment ?? [])))).size;
  fill(
    byId("figures"),
    day && figure(share(day.stops), "stops done"),
    day && figure(`${lateOrders}`, "running late", "alarm"),
    day && figure(`${day.unplanned.length}`, "unplanned", "warning"),
    !!feed.status?.leftBehind && figure(`${feed.status.leftBehind}`, "left behind", "warning"),
    feed.status?.travelEstimated && figure("≈", "road times are estimates", "warning"),
  );
  document.title = joined(
    lateOrders && `${lateOrders} late`,
    day?.unplanned.length && `${day.unplanned.length} unplanned`,
    "replan",
  );
}

/** The daemon's time, not this computer's. */
function showNow() {
  const { status } = feed;
  if (!status) return;
  const passed = status.clock === "system" ? Math.floor((performance.now() - feed.statusMs) / 1000) : 0;
  const now = seconds(status.time) + passed;
  byId("time").textContent = now > 0 ? clock(now) : "--:--";
  byId("date").textContent = now > 0 ? date(now) : "";
  timeline.showNow(now);
}

function showFocus() {
  const text = searchBox.value.trim();
  const found = day && text ? search(day, text) : undefined;
  focus.matches = new Set(found?.flatMap((entry) => entry.order ?? []));
  lists.showMatches(found);

  const { order } = focus;
  if (order !== undefined) askAbout(order);
  const stops = day?.stops.filter((stop) => stop.order === order || asked.answer?.parts?.includes(stop.order)) ?? [];
  // A chosen order takes the focus along when it changes vehicle.
  if (order !== undefined) focus.vehicle = stops.at(-1)?.vehicle;
  const route = day?.routes.find((route) => route.label === focus.vehicle);
  byId("detail").hidden = !day || (order === undefined && !route);
  if (day && order !== undefined) {
    const actions = [...locating(stops), ...orderActions(current, order, stops, asked.answer)];
    lists.showOrder(day, order, stops, asked, canAct() ? actions : []);
  } else if (day && route) {
    const actions = canAct() ? vehicleActions(day, route, () => feed.fetchLinks()) : [];
    lists.showVehicle(route, [...actions, action("Print sheet", () => printer.offer(route.label))]);
  }
  map.showFocus(focus);
  timeline.showFocus(focus);
}

/** For the chosen order: its address that is in doubt, or else that of its last stop. @param {Stop[]} stops */
function locating(stops) {
  const doubts = asked.answer?.addressMatches ?? [];
  const doubt = doubts.find((own) => own.match !== "street") ?? doubts[0];
  const address = doubt?.address ?? stops.findLast((stop) => !stop.isOver && !stop.isAtDepot)?.address;
  if (!address || !feed.settings?.mapCredit) return [];
  return [action("Locate…", () => askWhereItIs(address, (picked) => map.pick(picked)))];
}

/** @param {string} order */
async function askAbout(order) {
  if (asked.order === order && asked.day === day) return;
  const own = { ...(asked.order === order && asked), order, day };
  asked = own;
  /** Its stops are shown already; the daemon's account only adds to them. @returns {Promise<Shipment | undefined>} */
  const account = (/** @type {string} */ label) =>
    ask(`v1/shipments?label=${encodeURIComponent(label)}${feed.date && `&date=${feed.date}`}`).catch(() => undefined);
  const stem = /^(.+)\.\d+$/.exec(order)?.[1];
  const [answer, whole] = await Promise.all([account(order), stem ? account(stem) : undefined]);
  Object.assign(own, { answer, whole: whole?.parts?.includes(order) ? stem : undefined });
  if (asked === own) showFocus();
}

/** @param {string} [vehicle] @param {string} [order] */
function choose(vehicle, order) {
  Object.assign(focus, { vehicle, order });
  showFocus();
  const point = day && [...day.stops, ...day.unplanned].findLast((own) => own.order === order)?.point;
  if (point) map.reveal(point);
  if (focus.vehicle !== undefined) timeline.reveal(focus.vehicle);
  byId("detail").scrollIntoView({ block: "nearest" });
  // Its actions are then the next that Tab reaches.
  byId("detail").focus({ preventScroll: true });
}

/** @param {KeyboardEvent} event */
function useKey(event) {
  const isTyping = event.target instanceof HTMLInputElement;
  const key = (event.ctrlKey || event.metaKey ? "Control+" : "") + event.key;
  if (document.querySelector("dialog[open]")) return;
  if (key === "Escape" && !byId("notice").matches(":popover-open")) {
    searchBox.value = "";
    map.pick(undefined);
    choose();
    return;
  }
  if (key === "Enter" && event.target === searchBox) byId("matches").querySelector("button")?.click();
  else if (key === "/" && !isTyping) searchBox.select();
  else if (key === "Control+z" && !isTyping && !byId("undo").hidden) byId("undo").click();
  else if (key === "Control+p" && day) byId("print").click();
  else return;
  event.preventDefault();
}

/** Takes over every drop of files, which the browser would else open in place of the board. @param {DragEvent} event */
function takeFiles(event) {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.toggle("receiving", event.type === "dragover" && canAct());
  if (event.type !== "drop") return;
  const files = [...event.dataTransfer.files];
  attempt(event, () => (canAct() ? preview(files) : "This board only shows the plan."));
}

for (const [id, [, work]] of Object.entries(TOOLS)) byId(id).addEventListener("click", () => attempt(byId(id), work));
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) addEventListener(type, takeFiles);
filePicker.addEventListener("change", () => {
  const files = [...(filePicker.files ?? [])];
  // Else the same file, corrected and chosen again, would be no change.
  filePicker.value = "";
  attempt(byId("load"), () => preview(files));
});
datePicker.addEventListener("change", () => feed.showDate(datePicker.value));
searchBox.addEventListener("input", showFocus);
addEventListener("keydown", useKey);
setInterval(showNow, 1000);
