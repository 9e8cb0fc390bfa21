// Joins the feed to the views, and holds what the dispatcher has chosen.

import { byId, element, fill } from "./dom.js";
import { ask, Feed, tell } from "./feed.js";
import { Lists, search } from "./lists.js";
import { RouteMap } from "./map.js";
import { dayOf, seconds } from "./model.js";
import { fillSheets } from "./sheets.js";
import { Timeline } from "./timeline.js";
import { clock, date, isoDate, joined, useZone } from "./words.js";

/** @import { Shipment } from "./answers.js" */
/** @import { Day, Focus } from "./model.js" */

/** @type {Day | undefined} */
let day;
/** The answers that `day` was made from. @type {unknown[]} */
let sources = [];
/** @type {Focus} */
const focus = { matches: new Set() };
/** The daemon's account of the chosen order. @type {{order?: string, version?: number, answer?: Shipment}} */
let asked = {};
/** @type {string | undefined} */
let vehicleToPrint;

const searchBox = /** @type {HTMLInputElement} */ (byId("search"));
const map = new RouteMap(choose);
const timeline = new Timeline(choose);
const lists = new Lists(choose, printSheets, act);
const feed = new Feed(show);
const datePicker = /** @type {HTMLInputElement} */ (byId("draft"));
datePicker.addEventListener("change", () => feed.showDate(datePicker.value));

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
    : "No day has started. Drop a request or a fleet file into the inbox.";
  const latest = [routes, roads, status.timeZone, settings];
  if (latest.some((source, index) => source !== sources[index])) {
    sources = latest;
    useZone(status.timeZone ?? undefined);
    day = routes && dayOf(routes, roads);
    byId("empty").hidden = Boolean(day);
    byId("timeline").hidden = !day;
    byId("map").hidden = !day?.points.length;
    map.useTiles(settings.tiles ?? "", settings.attribution);
    if (day) for (const view of [map, timeline]) view.show(day);
    lists.showDay(day);
    lists.showChanges(feed.changes);
    showFocus();
  }
  const isLocked = routes?.routes.some((route) => route.lock);
  Object.assign(byId("lock"), { hidden: !day || settings.readOnly, textContent: isLocked ? "Unlock routes" : "Lock routes" });
  lists.showLeftBehind(feed.leftBehind, settings.readOnly ? "" : isoDate(seconds(status.time)));
  lists.showRejected(feed.rejected);
  lists.showWarnings("file-warnings", "Notes on files", status.fileWarnings);
  lists.showWarnings("warnings", "Notes on this plan", status.warnings);
  showFigures();
  showNow();
}

function showFigures() {
  const figure = (/** @type {string} */ count, /** @type {string} */ what, tone = "") =>
    element("div", "", element("b", count === "0" ? "" : tone, count), element("span", "", what));
  const lateOrders = new Set(day?.late.flatMap((late) => (late.done ? [] : (late.shipment ?? [])))).size;
  const stops = day?.stops ?? [];
  fill(
    byId("figures"),
    day && figure(`${stops.filter((stop) => stop.isOver).length}/${stops.length}`, "stops done"),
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
  const stops = day?.stops.filter((stop) => stop.order === order) ?? [];
  // A chosen order takes the focus along when it changes vehicle.
  if (order !== undefined) focus.vehicle = stops.at(-1)?.vehicle;
  const route = day?.routes.find((route) => route.label === focus.vehicle);
  byId("detail").hidden = order === undefined && !route;
  if (order !== undefined) {
    askAbout(order);
    lists.showOrder(order, stops, asked.answer);
  } else if (route) {
    lists.showVehicle(route);
  }
  map.showFocus(focus);
  timeline.showFocus(focus);
}

/** @param {string} order */
async function askAbout(order) {
  if (asked.order === order && asked.version === day?.version) return;
  const own = { order, version: day?.version, answer: asked.order === order ? asked.answer : undefined };
  asked = own;
  // Its stops are shown already; the daemon's account only adds to them.
  own.answer = await ask(`v1/shipments?label=${encodeURIComponent(order)}${feed.date && `&date=${feed.date}`}`).catch(
    () => undefined,
  );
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
}

/** Posts an event, and shows why if it is refused. @param {object} event */
async function act(event) {
  const refusal = await tell(event);
  Object.assign(byId("refusal"), { hidden: !refusal, textContent: refusal });
}

/** @param {string} [vehicle] */
function printSheets(vehicle) {
  vehicleToPrint = vehicle;
  print();
}

addEventListener("beforeprint", () => day && fillSheets(day, vehicleToPrint));
addEventListener("afterprint", () => {
  vehicleToPrint = undefined;
});
byId("print").addEventListener("click", () => printSheets());
byId("lock").addEventListener("click", () => {
  const level = feed.routes?.routes.some((route) => route.lock) ? "none" : "order";
  act({ type: "route_locked", level, date: feed.date });
});
searchBox.addEventListener("input", showFocus);
addEventListener("keydown", (event) => {
  const isSearching = event.target === searchBox;
  if (event.key === "Escape") {
    searchBox.value = "";
    choose();
  } else if (event.key === "Enter" && isSearching) {
    byId("matches").querySelector("button")?.click();
  } else if (event.key === "/" && !isSearching) {
    event.preventDefault();
    searchBox.select();
  }
});
setInterval(showNow, 1000);
