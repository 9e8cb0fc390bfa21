// Times and stops as a dispatcher reads them. Times are seconds since 1970.

/** @import { Cause, Change, Late } from "./answers.js" */
/** @import { Call, Day, Route, Stop, Trip } from "./model.js" */

/** @param {string | undefined} timeZone */
function formats(timeZone) {
  return {
    timeZone,
    time: new Intl.DateTimeFormat("en-GB", { timeZone, hour: "2-digit", minute: "2-digit", hourCycle: "h23" }),
    iso: new Intl.DateTimeFormat("sv-SE", { timeZone }),
    date: new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", day: "numeric", month: "short" }),
  };
}

let current = formats(undefined);

/** The depot's zone; without one, or with one that the browser lacks, the browser's own. @param {string | undefined} zone */
export function useZone(zone) {
  try {
    current = formats(zone);
  } catch {
    current = formats(undefined);
  }
}

/** @param {number} time */
export function clock(time) {
  return current.time.format(time * 1000);
}

/** @param {number} time */
export function date(time) {
  return current.date.format(time * 1000);
}

/** As in 2027-03-01. @param {number} time */
export function isoDate(time) {
  return current.iso.format(time * 1000);
}

/** A time of day that was typed, as an event states it. One that passed over 12 hours ago is the coming one. @param {string} text As in 14:05, or empty. @param {Day} day */
export function eventTime(text, { draft, routes, time: now }) {
  if (!text) return undefined;
  // A day may be planned on the evening before.
  const starts = routes.flatMap((route) => route.span?.[0] ?? []);
  const time = Math.max(now, starts.length ? Math.min(...starts) : now);
  const [hour, minute] = text.split(":").map(Number);
  const isTomorrow = hour * 3600 + minute * 60 < secondsIntoDay(time) - 12 * 3600;
  const local = `${draft || isoDate(isTomorrow ? time + 13 * 3600 : time)}T${text}:00`;
  return current.timeZone ? local : new Date(local).toISOString();
}

/** @param {number} time */
export function secondsIntoDay(time) {
  const [hour, minute] = clock(time).split(":").map(Number);
  return hour * 3600 + minute * 60 + (time % 60);
}

/** Rounded up, so that no lateness reads as none. @param {number} seconds */
export function length(seconds) {
  const minutes = Math.ceil(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** @param {(string | false | 0 | undefined)[]} parts */
export function joined(...parts) {
  return parts.filter(Boolean).join(" · ");
}

/** @param {number} count @param {string} thing */
export function counted(count, thing) {
  return `${count} ${thing}${count === 1 ? "" : "s"}`;
}

/** @param {string[]} texts @param {number} most */
export function shortened(texts, most) {
  return texts.length > most + 1 ? [...texts.slice(0, most), `and ${texts.length - most} more`] : texts;
}

/** @param {Stop} stop */
export function status({ state, failure, arrived, isOver }) {
  if (arrived !== undefined && !isOver) return `arrived at ${clock(arrived)}`;
  return failure ? `${state}: ${failure}` : state;
}

/** @param {Stop} stop */
export function promised({ promisedBy }) {
  return promisedBy === undefined ? "" : `promised by ${clock(promisedBy)}`;
}

/**
 * Each but the first starts with "or".
 * @param {Stop} stop
 */
export function eachWindow({ windows }) {
  const spans = windows.map(({ opens, closes }) => {
    if (opens === undefined) return closes === undefined ? "" : `by ${clock(closes)}`;
    return closes === undefined ? `from ${clock(opens)}` : `${clock(opens)}–${clock(closes)}`;
  });
  return spans.map((span, index) => (index ? `or ${span}` : span));
}

/** @param {Stop} stop */
export function wanted(stop) {
  return eachWindow(stop).join(" ");
}

/** @param {Stop} stop */
export function aboutStop(stop) {
  return [
    joined(stop.order, stop.name),
    stop.address,
    joined(`${stop.kind} at ${clock(stop.start)}`, stop.vehicle, status(stop)),
    joined(wanted(stop) && `wanted ${wanted(stop)}`, promised(stop), stop.lateBy && `${length(stop.lateBy)} late`),
    stop.remarks,
  ].filter(Boolean);
}

/** @param {Call} call */
export function aboutCall({ stops, isAtDepot, isAtHome, telling }) {
  const orders = counted(stops.length, "order");
  const depot = isAtHome ? "the depot" : `the depot at ${telling.place}`;
  if (isAtDepot) return `${telling.visit === "pickup" ? "Load" : "Unload"} ${orders} at ${depot}`;
  return stops.length > 1
    ? `${orders} at ${telling.address || telling.name || "one address"}`
    : joined(telling.order, telling.name);
}

/** @param {Trip} trip @param {Route} route */
export function aboutTrip({ number, start }, { trips }) {
  const departure = start === undefined ? "" : `Departure ${clock(start)}`;
  return joined(trips.length > 1 && `Trip ${number} of ${trips.length}`, departure);
}

/** @type {Record<string, string>} */
const BROKEN_RULES = {
  promise: "comes later than was promised",
  rideTime: "rides longer than it may",
  shiftStart: "leaves after its latest start",
  shiftEnd: "is back after the end of its shift",
  break: "takes a break late",
  breakFrequency: "goes too long without a break",
  routeDuration: "is out longer than it may be",
  travelDuration: "drives longer than it may",
  distance: "drives further than it may",
  load: "is overloaded",
  precedence: "is served too soon after the order that must go first",
  shipmentType: "rides with goods that it must not, or without those that it needs",
  unloading: "is unloaded from behind other goods",
};

/** @param {Late} late @param {Stop[]} stops */
export function aboutLate({ shipment, vehicle, rule, done }, stops) {
  const isPromise = rule === "promise";
  const stop = stops.find(
    (own) => own.lateBy && own.order === shipment && (isPromise ? own.promisedBy : own.kind === rule),
  );
  if (!stop) return BROKEN_RULES[rule] ?? rule;
  const limit = isPromise ? promised(stop) : `wanted ${wanted(stop)}`;
  return joined(vehicle, `${done ? "came" : "comes"} at ${clock(stop.start)}`, limit);
}

/** @param {Cause} cause */
export function aboutCause({ type, vehicle, shipment }) {
  /** @type {Record<string, string>} */
  const sentences = {
    clock: "Time has passed",
    day_started: "The day started",
    shipment_added: `${shipment} was ordered`,
    shipment_changed: `${shipment} was changed`,
    shipment_cancelled: `${shipment} was cancelled`,
    shipment_pinned: vehicle ? `${shipment} was pinned to ${vehicle}` : `${shipment} was unpinned`,
    visit_started: `${vehicle} reached ${shipment}`,
    visit_completed: `${vehicle} completed ${shipment}`,
    visit_failed: `${vehicle} failed at ${shipment}`,
    break_taken: `${vehicle} took a break`,
    vehicle_position: `${vehicle} gave its position`,
    tick: "Time has passed",
    address_located: "An address was put on the map",
    shipment_moved: `${shipment} was moved to another date`,
    event_retracted: "An event was undone",
    route_set: `The sequence of ${vehicle} was set`,
    plan_renewed: "The plan was renewed",
    route_locked: `The lock on ${vehicle ?? "every route"} changed`,
  };
  return sentences[type] ?? `${vehicle} ${type.replace("vehicle_", "").replaceAll("_", " ")}`;
}

/** @param {Change} change */
export function aboutChange({ kind, shipment, vehicle, fromVehicle, eta, seconds = 0 }) {
  const at = eta ? `, ${clock(Date.parse(eta) / 1000)}` : "";
  /** @type {Record<string, string>} */
  const sentences = {
    new_day: "first plan",
    planned: `${shipment} → ${vehicle}${at}`,
    moved: `${shipment}: ${fromVehicle} → ${vehicle}${at}`,
    displaced: `${shipment} lost its place on ${fromVehicle}`,
    removed: `${shipment} is off ${fromVehicle}`,
    late: `${shipment} is ${length(seconds)} late`,
    retimed: `${vehicle} runs up to ${length(Math.abs(seconds))} ${seconds < 0 ? "earlier" : "later"}`,
  };
  return sentences[kind] ?? `${shipment ?? vehicle} is ${kind.replaceAll("_", " ")}`;
}

/** As in 3/8. What is loaded and unloaded at a depot does not count. @param {Stop[]} stops */
export function share(stops) {
  const served = stops.filter((stop) => !stop.isAtDepot);
  return `${served.filter((stop) => stop.isOver).length}/${served.length}`;
}

/** @param {Route} route */
export function progress(route) {
  const state = route.loadBy === undefined ? route.state : `load by ${clock(route.loadBy)}`;
  return joined(state, route.stops.length && share(route.stops));
}
