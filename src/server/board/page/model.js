// The daemon's answers in the form that the views draw. Times become seconds since 1970.

import { project } from "./camera.js";

/** @import { Place, Plan, Routes, RouteView, StopView } from "./answers.js" */
/** @import { Point } from "./camera.js" */

/** @typedef {ReturnType<typeof dayOf>} Day */
/** @typedef {ReturnType<typeof routeOf>} Route */
/** @typedef {ReturnType<typeof stopOf>} Stop */
/** @typedef {ReturnType<typeof callOf>} Call */
/** @typedef {Route["trips"][number]} Trip */
/** By vehicle, each leg along its roads. @typedef {Map<string, {start: number, points: Point[]}[]>} Roads */
/** What is chosen, and the orders that the search has found. @typedef {{vehicle?: string, order?: string, matches: Set<string>}} Focus */

/** None is red, which means late. */
const COLOURS = "#2f6fde #0e9470 #9350d6 #d9750b #1293b8 #c94d9b #76931b #94683f #6469c9 #5c8581".split(" ");

/** @param {string} time */
export function seconds(time) {
  return Date.parse(time) / 1000;
}

/** @param {Place | undefined} place */
function pointOf(place) {
  return place?.latitude === undefined ? undefined : project(place.latitude, place.longitude ?? 0);
}

/** @param {Place} place */
function placeText({ tags, latitude, longitude }) {
  return tags?.join(" ") ?? `${latitude?.toFixed(5)}, ${longitude?.toFixed(5)}`;
}

/** @param {Record<string, number>} load */
function amounts(load) {
  return Object.entries(load)
    .map(([type, amount]) => `${amount} ${type}`)
    .join(", ");
}

/** @param {StopView} view @param {string} vehicle */
function stopOf(view, vehicle) {
  const { place, note } = view;
  /** @type {StopView["state"] | "failed"} */
  const state = note === "failed" ? "failed" : note === "started" ? "committed" : view.state;
  const promisedBy = view.promisedBy ? seconds(view.promisedBy) : undefined;
  const atDepot = view.kind === "pickup" ? "load at depot" : "unload at depot";
  return {
    // Goods that come back are unloaded under a label of the planner's own.
    order: view.shipment.replace(/^~[^:]*:/, ""),
    reportedAs: view.shipment,
    name: view.displayName ?? "",
    vehicle,
    trip: view.trip,
    number: view.stop,
    visit: view.kind,
    kind: { depot: atDepot, handover: "take over goods" }[note ?? ""] ?? view.kind,
    isAtDepot: note === "depot",
    /** A visit to a depot goes where its order does. */
    isMovable: view.state !== "done" && note !== "depot",
    isOpen: view.state !== "done",
    state,
    isOver: state === "done" || state === "failed",
    start: seconds(view.eta),
    end: seconds(view.endTime),
    windows: (view.windows ?? [view]).map(({ windowStart, windowEnd }) => ({
      opens: windowStart ? seconds(windowStart) : undefined,
      closes: windowEnd ? seconds(windowEnd) : undefined,
    })),
    failure: view.reason ?? "",
    arrived: view.arrivedAt ? seconds(view.arrivedAt) : undefined,
    promisedBy,
    lateBy: Math.max(view.lateSeconds, seconds(view.eta) - (promisedBy ?? Infinity)),
    address: place.label ?? "",
    isOnStreetOnly: view.match === "street",
    remarks: [view.match === "street" && "House not on the map", view.phone, view.notes].filter(Boolean).join(" · "),
    place: placeText(place),
    point: pointOf(place),
    load: amounts(view.load),
  };
}

/** The visits that are made at one place without driving on. @param {Stop[]} stops @param {Place | undefined} home */
function callOf(stops, home) {
  const open = stops.filter((stop) => !stop.isOver);
  const telling = open[0] ?? stops.find((stop) => stop.state === "failed") ?? stops[0];
  return {
    stops,
    /** The one that stands for all. */
    telling,
    isAtDepot: telling.isAtDepot,
    isAtHome: home !== undefined && placeText(home) === telling.place,
    start: stops[0].start,
    end: Math.max(...stops.map((stop) => stop.end)),
    isLate: (open.length ? open : stops).some((stop) => stop.lateBy > 0),
  };
}

/** @param {RouteView} view @param {number} index @param {Roads} roads */
function routeOf(view, index, roads) {
  const stops = view.stops.map((stop) => stopOf(stop, view.vehicle));
  const calls = [...Map.groupBy(stops, (stop) => `${stop.trip} ${stop.number} ${stop.isAtDepot}`).values()].map((own) =>
    callOf(own, view.start?.place),
  );
  const trips = view.trips.map(({ trip, start, loading }) => ({
    number: trip,
    start: start ? seconds(start.time) : undefined,
    loading: loading.map(({ shipment, load }) => ({ order: shipment, load: amounts(load) })),
    calls: calls.filter((call) => call.telling.trip === trip),
  }));
  const [home, end, position] = [view.start, view.end, view.position].map((moment) => pointOf(moment?.place));
  const isFinished = view.state === "finished";
  const pointsOf = (/** @type {boolean} */ isOver) =>
    stops.filter((stop) => stop.isOver === isOver).map((stop) => stop.point);
  const straight = [
    { isOver: true, points: [home, ...pointsOf(true), position] },
    { isOver: isFinished, points: [position ?? home, ...pointsOf(false), end] },
  ].map((leg) => ({ ...leg, points: leg.points.filter((point) => point !== undefined) }));
  const reached = view.position ? seconds(view.position.time) : -Infinity;
  const onRoads = roads
    .get(view.vehicle)
    ?.map(({ start, points }) => ({ points, isOver: isFinished || start < reached }));
  /** @type {[number, number] | undefined} */
  const span = view.start && view.end ? [seconds(view.start.time), seconds(view.end.time)] : undefined;
  const breaks = view.breaks.map((rest) => ({ start: seconds(rest.startTime), end: seconds(rest.endTime) }));
  return {
    /** Differs whenever the route does. */
    key: `${index} ${JSON.stringify(view)}`,
    label: view.vehicle,
    name: view.displayName ?? "",
    colour: COLOURS[index % COLOURS.length],
    state: view.state.replaceAll("_", " ") + (view.lock ? ", locked" : ""),
    lock: view.lock,
    loadBy: view.loadBy ? seconds(view.loadBy) : undefined,
    hasWork: stops.some((stop) => !stop.isOver),
    isInService: !isFinished && view.state !== "broken_down",
    isBroken: view.state === "broken_down",
    span,
    kilometers: view.meters / 1000,
    home,
    position: isFinished ? undefined : position,
    stops,
    calls,
    /** The calls that a stop can be put before. Nothing comes between unloading and loading. */
    gaps: calls.filter(
      (call, at) => call.stops.some((stop) => stop.isOpen) && !(call.isAtDepot && calls[at - 1]?.isAtDepot),
    ),
    trips,
    legs: span ? (onRoads ?? straight) : [],
    // A break may fall outside the working hours, where it concerns nobody.
    breaks: breaks.filter(({ start, end }) => span && end > span[0] && start < span[1]),
  };
}

/** @param {Routes} answer @param {Roads} roads @param {string} draft The date of a draft; empty for the running day. */
export function dayOf(answer, roads, draft) {
  const routes = answer.routes.map((view, index) => routeOf(view, index, roads));
  const stops = routes.flatMap((route) => route.stops);
  const unplanned = answer.unplanned.map(({ shipment, displayName, state, reason, place }) => ({
    order: shipment,
    name: displayName ?? "",
    address: place?.label ?? "",
    state,
    reason,
    point: pointOf(place),
  }));
  const depots = routes.flatMap((route) => (route.home ? [route.home] : []));
  // An unplanned order may be so for lying on another continent, so only the routes set the view.
  const planned = [...depots, ...stops.flatMap((stop) => (stop.point ? [stop.point] : []))];
  return {
    draft,
    attribution: answer.attribution ?? "",
    version: answer.version,
    time: seconds(answer.time),
    routes,
    stops,
    unplanned,
    late: answer.routes.flatMap((route) => route.late),
    loadTypes: [...new Set(answer.routes.flatMap((route) => Object.keys(route.capacity)))],
    depots,
    points: planned.length ? planned : unplanned.flatMap((order) => (order.point ? [order.point] : [])),
  };
}

/** @param {Plan} plan @returns {Roads} */
export function roadsOf(plan) {
  const used = (plan.response.routes ?? []).filter((route) => route.transitions?.length);
  return new Map(
    used.map(({ vehicleLabel, transitions = [] }) => [
      vehicleLabel,
      transitions.map((leg) => ({ start: seconds(leg.startTime), points: decode(leg.routePolyline?.points ?? "") })),
    ]),
  );
}

/** An encoded polyline holds steps of 0.00001°, north then east, in groups of five bits. @param {string} text */
export function decode(text) {
  const [points, position] = [/** @type {Point[]} */ ([]), [0, 0]];
  let [axis, bits, shift] = [0, 0, 0];
  for (const letter of text) {
    const group = letter.charCodeAt(0) - 63;
    bits |= (group & 31) << shift;
    shift += 5;
    if (group >= 32) continue;
    position[axis] += bits & 1 ? ~(bits >> 1) : bits >> 1;
    if (axis === 1) points.push(project(position[0] / 1e5, position[1] / 1e5));
    [axis, bits, shift] = [1 - axis, 0, 0];
  }
  return points;
}
