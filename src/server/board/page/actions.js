// What the dispatcher can do to an order, a van or the whole plan. Each is an ordinary event.

import { ask, tell } from "./daemon.js";
import { action, field, input, openDialog } from "./dialog.js";
import { element, label } from "./dom.js";
import { showLink } from "./links.js";
import { seconds } from "./model.js";
import { askWhereTo } from "./moving.js";
import { aboutCause, clock, eventTime } from "./words.js";

/** @import { Cause, Order, Shipment } from "./answers.js" */
/** @import { Day, Route, Stop } from "./model.js" */

const OPEN_STATES = ["planned", "on_board", "unplanned", "stranded"];

/** @param {() => Day} current @param {string} order @param {Stop[]} stops @param {Shipment | undefined} answer */
export function orderActions(current, order, stops, answer) {
  const { draft } = current();
  const open = stops.filter((stop) => !stop.isOver && stop.order === order);
  const next = open.find((stop) => !stop.isAtDepot) ?? open[0];
  const isOpen = OPEN_STATES.includes(answer?.state ?? "");
  const report = next && { vehicle: next.vehicle, shipment: next.reportedAs, kind: next.visit };
  const done = next?.isAtDepot ? "Unloaded" : next?.visit === "pickup" ? "Pickup done" : "Done";
  const visit = open.find((stop) => stop.isMovable)?.visit;
  return [
    next && !draft && action(done, () => tell({ type: "visit_completed", ...report })),
    next && !draft && !next.isAtDepot && action("Failed…", () => askWhyItFailed(current, order, report)),
    isOpen && !answer?.parts && action("Move…", () => askWhereTo(current, { order, visit }, next?.vehicle)),
    answer?.pinnedTo &&
      isOpen &&
      action("Unpin", () => tell({ type: "shipment_pinned", shipment: order, date: draft })),
    isOpen &&
      action("Cancel order…", async () => confirmCancelling(order, draft || (await dateOf(order, answer?.state)))),
  ];
}

/** @param {() => Day} current @param {string} order @param {object} report */
function askWhyItFailed(current, order, report) {
  const [reason, retry] = [input({ required: true }), input({ type: "time" })];
  const hint = element("p", "faint", "Without a time it is given up for today, and goods on board ride back.");
  openDialog(`${order} has failed`, [field("Reason", reason), field("Try again from", retry), hint], {
    text: "Report",
    work: () =>
      tell({ type: "visit_failed", ...report, reason: reason.value, retryAfter: eventTime(retry.value, current()) }),
  });
}

/** Without its date, a standing order would be cancelled for good. @param {string} order @param {string | undefined} state */
async function dateOf(order, state) {
  /** @type {{orders: Order[]}} */
  const { orders } = await ask(`v1/orders?state=${state}`);
  const found = orders.find((own) => own.shipment === order);
  if (!found) throw new Error("The order has changed meanwhile. Look again.");
  return found.date;
}

/** @param {string} order @param {string | null} date */
function confirmCancelling(order, date) {
  openDialog(`Cancel ${order}`, [element("p", "", "It will not be served. Goods that are on board ride back.")], {
    text: "Cancel the order",
    work: () => tell({ type: "shipment_cancelled", shipment: order, date }),
  });
}

/** @param {Order} order @param {string} today */
export function leftBehindActions({ shipment, date }, today) {
  const day = input({ type: "date", value: today, min: today, ariaLabel: "New date" });
  return [
    day,
    action("Move", () => tell({ type: "shipment_moved", shipment, date: day.value })),
    action("Cancel…", () => confirmCancelling(shipment, date)),
  ];
}

/** @param {Day} day @param {Route} route @param {() => void} revoked */
export function vehicleActions({ draft }, route, revoked) {
  const [vehicle, isRunning] = [route.label, route.isInService && !draft];
  const level = route.lock ? "none" : "order";
  return [
    isRunning && route.hasWork && action("Delay…", () => askHowLate(vehicle)),
    isRunning && action("Breakdown…", () => confirmBreakdown(vehicle)),
    route.hasWork &&
      action(route.lock ? "Unlock" : "Lock", () => tell({ type: "route_locked", vehicle, level, date: draft })),
    action("Driver's link", () => showLink(vehicle, draft, revoked)),
  ];
}

/** @param {string} vehicle */
function askHowLate(vehicle) {
  const minutes = input({ type: "number", value: "15", min: "1", max: "1440", required: true });
  openDialog(`${vehicle} is delayed`, [field("Minutes later than planned", minutes)], {
    text: "Report",
    work: () => tell({ type: "vehicle_delayed", vehicle, delay: `${minutes.valueAsNumber}m` }),
  });
  minutes.select();
}

/** @param {string} vehicle */
function confirmBreakdown(vehicle) {
  const effect = "It takes no more work. Other vans fetch its goods from its last known place.";
  openDialog(`${vehicle} has broken down`, [element("p", "", effect)], {
    text: "Report",
    work: () => tell({ type: "vehicle_broke_down", vehicle }),
  });
}

/** Keeps each stop on its van and in its order. @param {Day} day @param {string} [vehicle] Without it, all. */
export function lockRoutes({ routes, draft }, vehicle) {
  // A new lock replaces the old one, and must not loosen a sequence that the dispatcher has set.
  const loose = routes.filter((route) => route.lock !== "sequence");
  const chosen = loose.filter((route) => route.hasWork && route.label === (vehicle ?? route.label));
  const lock = { type: "route_locked", level: "order", date: draft };
  if (vehicle === undefined && loose.length === routes.length) return tell(lock);
  return chosen.length ? tell(...chosen.map((route) => ({ ...lock, vehicle: route.label }))) : "It is locked already.";
}

export async function askWhatToUndo() {
  /** @type {{events: Cause[]}} */
  const { events } = await ask("v1/undoable");
  if (events.length === 0) return "There is nothing to undo.";
  const rows = events.map((cause) => {
    const undo = action("Undo", async () => {
      const remark = await tell({ type: "event_retracted", event: cause.event });
      dialog.close();
      return remark;
    });
    undo.ariaLabel = `Undo: ${aboutCause(cause)}`;
    const when = element("small", "", `${clock(seconds(cause.time))} · event ${cause.event}`);
    return element("li", "", label(aboutCause(cause)), when, undo);
  });
  const { dialog } = openDialog("Undo an event", [element("ul", "events", ...rows)]);
}
