// Gives orders another van or another place in their route, after a drag or through a dialog.

import { tell } from "./daemon.js";
import { field, openDialog, select } from "./dialog.js";
import { element, fill } from "./dom.js";
import { aboutCall, clock, joined } from "./words.js";

/** @import { Call, Day, Route, Stop } from "./model.js" */

/** An order, or one of its two visits. @typedef {{order: string, visit?: string}} Moved */

/** The type under which a drag carries its list of `Moved`. */
export const DRAG_TYPE = "application/x-replan-orders";

/** @param {DragEvent} event @param {Moved[]} moved */
export function startDrag(event, moved) {
  event.dataTransfer?.setData(DRAG_TYPE, JSON.stringify(moved.map(({ order, visit }) => ({ order, visit }))));
}

/** Leaves the place in the route to the planner. @param {Day} day @param {Moved[]} moved @param {string} vehicle */
export function pin(day, moved, vehicle) {
  return tell(...moved.map(({ order }) => ({ type: "shipment_pinned", shipment: order, vehicle, date: day.draft })));
}

/** Sets the van's whole sequence, so that its other stops and its trips stay as they are seen. @param {Day} day @param {Moved[]} moved @param {string} vehicle @param {Call | undefined} before Without it, last. */
export async function place(day, moved, vehicle, before) {
  const open = day.stops.filter((stop) => stop.isOpen);
  // An order changes van with both of its visits.
  const isMoved = (/** @type {Stop} */ stop) =>
    moved.some(
      ({ order, visit }) =>
        order === stop.order && (stop.isAtDepot || stop.vehicle !== vehicle || visit === stop.visit),
    );
  const unplanned = moved.filter(({ order }) => day.unplanned.some((own) => own.order === order));
  const block = [...open.filter((stop) => stop.isMovable && isMoved(stop)), ...unplanned];
  const old = open.filter((stop) => stop.vehicle === vehicle);
  const isSame = (/** @type {Moved} */ a, /** @type {Moved} */ b) => a.order === b.order && a.visit === b.visit;
  const index = before ? old.findIndex((stop) => before.stops.some((own) => isSame(own, stop))) : old.length;
  if (index < 0 || block.length === 0) throw new Error("The plan has changed meanwhile. Look again.");

  // Goods from or for a depot are loaded or unloaded with the trip that they join.
  const loading = old.slice(0, index).findLast((stop) => stop.isAtDepot && stop.visit === "pickup");
  const unloading = old.slice(index).find((stop) => stop.isAtDepot && stop.visit === "delivery");
  const single = block.filter(
    ({ order }) => open.filter((stop) => stop.isMovable && stop.order === order).length === 1,
  );
  /** @returns {Moved[]} */
  const inPlaceOf = (/** @type {Stop} */ stop) => {
    const joining = stop === loading || stop === unloading ? single.filter((own) => own.visit !== stop.visit) : [];
    return [...(isMoved(stop) ? [] : [stop]), ...joining.map(({ order }) => ({ order, visit: stop.visit }))];
  };
  const sequence = [...old.slice(0, index).flatMap(inPlaceOf), ...block, ...old.slice(index).flatMap(inPlaceOf)];
  if (sequence.every((stop, at) => old[at] && isSame(stop, old[at]))) return "It is there already.";
  const early = sequence.find(
    ({ order, visit }, at) => visit === "pickup" && sequence.slice(0, at).some((own) => own.order === order),
  );
  if (early) throw new Error(`${early.order} must be picked up before it is delivered.`);
  return tell({ type: "route_set", vehicle, shipments: sequence.map((stop) => stop.order) });
}

/** @param {() => Day} current @param {Moved} moved @param {string | undefined} vehicle The one that has it. */
export function askWhereTo(current, moved, vehicle) {
  const { routes, draft } = current();
  const inService = routes.filter((route) => route.isInService);
  const van = select(inService.map((route) => [route.label, joined(route.label, route.name)]));
  van.selectedIndex = Math.max(
    0,
    inService.findIndex((route) => route.label === vehicle),
  );
  const position = select([]);
  /** @type {Call[]} */
  let calls = [];
  const offerPlaces = () => {
    /** @type {Route | undefined} */
    const route = inService[van.selectedIndex];
    const isOther = (/** @type {Stop} */ stop) => stop.order !== moved.order || stop.visit !== moved.visit;
    calls = route?.gaps.filter((call) => call.stops.some(isOther)) ?? [];
    const places = calls.map(
      (call, index) => new Option(`Before ${aboutCall(call)}, ${clock(call.start)}`, `${index}`),
    );
    fill(
      position,
      new Option("Wherever it fits best", "best"),
      ...(draft ? [] : [...places, new Option("Last", "last")]),
    );
  };
  van.addEventListener("change", offerPlaces);
  offerPlaces();
  const hint = element("p", "faint", "Choosing a place locks the van's sequence.");
  openDialog(
    `Move ${moved.order}`,
    [field("Van", Object.assign(van, { required: true })), field("Place", position), !draft && hint],
    {
      text: "Move",
      work: () =>
        position.value === "best"
          ? pin(current(), [moved], van.value)
          : place(current(), [moved], van.value, calls[Number(position.value)]),
    },
  );
}
