// A sheet for each driver, made at the moment of printing.

import { byId, element, fill, label } from "./dom.js";
import { qrCode } from "./links.js";
import { aboutCall, aboutTrip, clock, counted, date, eachWindow, joined, length, promised, status } from "./words.js";

/** @import { Link } from "./answers.js" */
/** @import { Child } from "./dom.js" */
/** @import { Call, Day, Route, Stop, Trip } from "./model.js" */

const HEADINGS = ["No.", "Time", "Order", "Stop", "Window", "On board", "Signature"];
/** A longer label has to wrap, or the table would be wider than the paper. */
const MOST_UNBROKEN_LETTERS = 36;

/** @param {Day} day @param {Link[]} links @param {string | undefined} vehicle The only one to print. */
export function fillSheets(day, links, vehicle) {
  const routes = day.routes.filter((route) =>
    vehicle === undefined ? route.stops.length > 0 : route.label === vehicle,
  );
  const linkOf = (/** @type {Route} */ route) => links.find((link) => link.vehicle === route.label);
  fill(byId("sheets"), ...routes.map((route) => sheet(day, route, linkOf(route))));
}

/** @param {Day} day @param {Route} route @param {Link | undefined} link */
function sheet(day, route, link) {
  const rests = route.breaks.map(({ start, end }) => ({
    start,
    rows: element("tbody", "call", noteRow("", start, `Break, ${length(end - start)}`, "")),
  }));
  const breaksBefore = (/** @type {number} */ time) =>
    rests.splice(0, rests.filter((rest) => rest.start < time).length).map((rest) => rest.rows);
  const body = route.trips.flatMap((trip) => [
    (route.trips.length > 1 || trip.loading.length > 0) && tripRows(trip, route),
    ...trip.calls.flatMap((call) => [...breaksBefore(call.start), callRows(call)]),
  ]);
  const name = joined(route.label, route.name);
  const hours = route.span && `${date(route.span[0])}, ${clock(route.span[0])}–${clock(route.span[1])}`;
  const stops = counted(route.calls.filter((call) => !call.isAtDepot).length, "stop");
  const summary = element("p", "", joined(hours, stops, `${route.kilometers.toFixed(1)} km`));
  const version = element(
    "p",
    "",
    joined(day.draft ? "Draft" : `Plan ${day.version} of ${clock(day.time)}`, day.attribution),
  );
  // The head of the table is repeated on every page, which tells whose a loose page is.
  const owner = Object.assign(element("th", "owner", label(name)), { colSpan: HEADINGS.length });
  const head = [element("tr", "", owner), element("tr", "", ...HEADINGS.map((text) => element("th", "", text)))];
  return element(
    "section",
    "sheet",
    link && element("figure", "", element("figcaption", "", "Scan for this route on your phone"), qrCode(link)),
    element("h2", "", label(name)),
    summary,
    version,
    element("table", "", element("thead", "", ...head), ...body, ...breaksBefore(Infinity)),
  );
}

/** @param {Trip} trip @param {Route} route */
function tripRows(trip, route) {
  const items = trip.loading.map(({ order, load }) => element("li", "", orderLabel(order), " ", unbroken(load)));
  const heading = joined(aboutTrip(trip, route), items.length && "Loading list, in the order of delivery");
  const cell = element("td", "", element("h3", "", heading), element("ul", "", ...items));
  return element("tbody", "trip", element("tr", "", Object.assign(cell, { colSpan: HEADINGS.length })));
}

/** @param {Call} call */
function callRows(call) {
  if (!call.isAtDepot)
    return element("tbody", "call", ...call.stops.map((stop, index) => stopRow(stop, call.stops[index - 1])));
  // What is loaded stands in the trip's list.
  const unloaded = call.stops.filter((stop) => stop.visit === "delivery").map((stop) => orderLabel(stop.order));
  const what = element(
    "span",
    "",
    aboutCall(call),
    ...unloaded.flatMap((order, index) => [index ? ", " : ": ", order]),
  );
  return element("tbody", "call", noteRow(`${call.stops[0].number}`, call.start, what, call.stops.at(-1)?.load ?? ""));
}

/** @param {Stop} stop @param {Stop | undefined} previous The one before it at the same address. */
function stopRow(stop, previous) {
  const isNew = (/** @type {"name" | "address" | "remarks"} */ part) => stop[part] && stop[part] !== previous?.[part];
  const about = [
    stop.kind !== "delivery" && element("b", "kind", stop.kind),
    isNew("name") && element("b", "", label(stop.name)),
    (previous ? isNew("address") : true) && label(stop.address || stop.place),
    isNew("remarks") && element("i", "", label(stop.remarks)),
  ];
  const windows = eachWindow(stop);
  return element(
    "tr",
    "",
    cell(!previous && unbroken(`${stop.number}`)),
    cell(!previous && unbroken(clock(stop.start)), stop.lateBy > 0 && unbroken(`${length(stop.lateBy)} late`)),
    cell(element("b", "", orderLabel(stop.order))),
    cell(...about),
    cell(...windows.map(unbroken), element("span", "promise unbroken", promised(stop))),
    loadCell(stop.load),
    cell(stop.isOver && label(status(stop))),
  );
}

/** @param {string} number @param {number} time @param {Child} what @param {string} load */
function noteRow(number, time, what, load) {
  const text = Object.assign(cell(what), { colSpan: 3 });
  return element("tr", "", cell(unbroken(number)), cell(unbroken(clock(time))), text, loadCell(load), cell());
}

/** @param {Child[]} lines */
function cell(...lines) {
  return element("td", "", ...lines.map((line) => line && element("div", "", line)));
}

/** @param {string} load */
function loadCell(load) {
  return cell(...load.split(", ").map(unbroken));
}

/** @param {string} text */
function unbroken(text) {
  return element("bdi", "unbroken", text);
}

/** @param {string} order */
function orderLabel(order) {
  return order.length > MOST_UNBROKEN_LETTERS ? label(order) : unbroken(order);
}
