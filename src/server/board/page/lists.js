// The panels beside the map.

import { changeEntries } from "./changes.js";
import { button, byId, element, fill, keepingFocus, label } from "./dom.js";
import { seconds } from "./model.js";
import { startDrag } from "./moving.js";
import {
  aboutCall,
  aboutCause,
  aboutLate,
  aboutTrip,
  clock,
  date,
  joined,
  length,
  progress,
  promised,
  status,
  wanted,
} from "./words.js";

/** @import { Change, FileReport, Order, Shipment } from "./answers.js" */
/** @import { Child } from "./dom.js" */
/** @import { Call, Day, Route, Stop } from "./model.js" */

/**
 * @typedef {object} Entry
 * @property {string} title
 * @property {string} [side]
 * @property {string} [tone] Colours `side`.
 * @property {string[]} [alerts] Lines that need a decision.
 * @property {string[]} [lines]
 * @property {"trip" | "call" | "grouped"} [look]
 * @property {boolean} [isPast]
 * @property {boolean} [isDraggable]
 * @property {string} [vehicle]
 * @property {string} [order]
 * @property {() => Child[]} [actions]
 */

const MOST_ENTRIES = 200;
const MOST_ERRORS = 3;

export class Lists {
  /** What each panel shows. One that has not changed is left alone, with its selection and its place. @type {Map<string, string>} */
  #shown = new Map();
  #choose;

  /** @param {(vehicle?: string, order?: string) => void} choose */
  constructor(choose) {
    this.#choose = choose;
  }

  /** @param {Day | undefined} day @param {boolean} isReadOnly */
  showDay(day, isReadOnly) {
    const worstFirst = (day?.late ?? []).toSorted((a, b) => Number(a.done) - Number(b.done) || b.seconds - a.seconds);
    const late = worstFirst.map((late) => ({
      title: late.shipment ?? late.vehicle,
      side: late.seconds ? `+${length(late.seconds)}` : late.amount ? `+${late.amount} ${late.loadType ?? "m"}` : "",
      tone: "alarm",
      lines: [aboutLate(late, day?.stops ?? [])],
      isPast: late.done,
      vehicle: late.vehicle,
      order: late.shipment ?? undefined,
    }));
    this.#list("late", "Late", late);
    const unplanned = (day?.unplanned ?? []).map(({ order, name, state, reason }) => ({
      title: joined(order, name),
      side: state,
      tone: "warning",
      lines: [reason],
      isDraggable: !isReadOnly,
      order,
    }));
    this.#list("unplanned", "Unplanned", unplanned);
    const unsure = (day?.stops ?? []).filter((stop) => stop.isOnStreetOnly && !stop.isOver);
    const entries = unsure.map(({ order, name, address }) => ({ title: joined(order, name), lines: [address], order }));
    byId("unsure").hidden = entries.length === 0;
    this.#list("unsure", "House not on the map", entries);
  }

  /** @param {Order[]} orders @param {string} today Empty if they cannot be moved from here. @param {(order: Order, today: string) => Child[]} actions */
  showLeftBehind(orders, today, actions) {
    byId("left-behind").hidden = orders.length === 0;
    const entries = orders.toReversed().map((order) => ({
      title: joined(order.shipment, order.displayName),
      side: order.date ?? "",
      tone: "warning",
      actions: today ? () => actions(order, today) : undefined,
    }));
    this.#list("left-behind", "Left behind", entries, today);
  }

  /** @param {FileReport[]} files */
  showRejected(files) {
    const entries = files
      .filter((file) => file.rejected > 0)
      .reverse()
      .map((file) => ({
        title: file.file,
        side: `${date(seconds(file.time))} ${clock(seconds(file.time))}`,
        lines: [
          ...file.errors.slice(0, MOST_ERRORS),
          file.applied || file.rejected > 1 ? `${file.rejected} rejected, ${file.applied} applied` : "",
        ],
      }));
    this.#list("rejected", "Rejected files", entries);
  }

  /** @param {string} id @param {string} title @param {string[]} warnings */
  showWarnings(id, title, warnings) {
    byId(id).hidden = warnings.length === 0;
    const entries = warnings.map((warning) => ({ title: "", lines: [warning] }));
    this.#list(id, title, entries);
  }

  /** @param {Change[]} changes @param {Day | undefined} day */
  showChanges(changes, day) {
    this.#list("changes", "Changes", changeEntries(changes, day));
  }

  /** @param {Entry[] | undefined} found Nothing while there is no search. */
  showMatches(found) {
    byId("matches").hidden = !found;
    this.#list("matches", "Found", found ?? []);
  }

  /** @param {Route} route @param {Child[]} actions */
  showVehicle(route, actions) {
    const back = route.span && !route.isBroken && `back at ${clock(route.span[1])}`;
    const summary = joined(progress(route), `${route.kilometers.toFixed(1)} km`, back);
    const entries = route.trips.flatMap((trip) => {
      const loading = trip.loading.map(({ order, load }) => (load ? `${order} (${load})` : order)).join(", ");
      /** @type {Entry} */
      const heading = {
        title: aboutTrip(trip, route),
        lines: [loading && `Loading list: ${loading}`],
        look: "trip",
        isPast: trip.calls[0]?.stops[0].isOver,
      };
      return [heading, ...trip.calls.flatMap(callEntries)];
    });
    this.#detail(joined(route.label, route.name), summary, entries, actions);
  }

  /** @param {Day} day @param {string} order @param {Stop[]} stops @param {{answer?: Shipment, whole?: string}} account Empty until it has come. @param {Child[]} actions */
  showOrder(day, order, stops, { answer, whole }, actions) {
    const summary = joined(
      answer?.state.replaceAll("_", " "),
      answer?.pinnedTo && `pinned to ${answer.pinnedTo}`,
      answer?.reason,
    );
    const visits = stops
      .filter((stop) => stop.order === order)
      .map((stop) => ({ ...stopEntry(stop), title: stop.vehicle, order: undefined }));
    const parts = (answer?.parts ?? []).map((part) => {
      const stop = stops.findLast((own) => own.order === part && !own.isAtDepot);
      const where = stop ? joined(stop.vehicle, `trip ${stop.trip}`, stop.state) : "not in a route";
      return { title: `Part ${part}`, side: stop && clock(stop.start), lines: [where], order: part };
    });
    const calls = day.routes
      .flatMap((route) => route.calls)
      .filter((call) => !call.isAtDepot && call.stops.some((own) => stops.includes(own)));
    const neighbours = calls
      .flatMap((call) => call.stops.filter((own) => !stops.includes(own)))
      .map((own) => ({
        title: `At the same stop: ${own.order}`,
        side: own.state,
        isPast: own.isOver,
        order: own.order,
      }));
    const family = whole === undefined ? parts : [{ title: `Part of ${whole}`, order: whole }];
    const reasons = (answer?.reasons ?? []).map(({ vehicle, verdict, reason }) => ({
      title: vehicle,
      side: verdict.replaceAll("_", " "),
      lines: [reason],
      vehicle,
    }));
    const history = (answer?.history ?? []).map((cause) => ({
      title: aboutCause(cause),
      side: clock(seconds(cause.time)),
      isPast: true,
    }));
    const entries = [...visits, ...family, ...neighbours, ...reasons, ...history];
    const name = [...stops, ...day.unplanned.filter((own) => own.order === order)][0]?.name;
    this.#detail(joined(order, name), summary, entries, actions);
  }

  /** @param {string} title @param {string} summary @param {Entry[]} entries @param {Child[]} actions */
  #detail(title, summary, entries, actions) {
    const isAnother = byId("detail").querySelector("h2 bdi")?.textContent !== title;
    const close = button("", () => this.#choose(), "Close");
    const tools = element("div", "actions", ...actions);
    const top = [element("h2", "", label(title), close), element("p", "faint", label(summary)), tools];
    this.#fill("detail", `${title} ${summary} ${tools.textContent}`, top, entries);
    if (!isAnother) return;
    // A route opens at its last stop that is over, since what matters lies ahead.
    const list = byId("detail").querySelector("ul");
    const [first, last] = [0, entries.findIndex((entry) => !entry.isPast) - 1].map((index) => list?.children[index]);
    if (list && first) list.scrollTop = (last ?? first).getBoundingClientRect().top - first.getBoundingClientRect().top;
  }

  /** @param {string} id @param {string} title @param {Entry[]} entries @param {string} key What else its entries depend on. */
  #list(id, title, entries, key = "") {
    const heading = element("h2", entries.length ? "" : "faint", title, element("span", "count", `${entries.length}`));
    this.#fill(id, `${entries.length} ${key}`, [heading], entries);
  }

  /** @param {string} id @param {string} topKey @param {Node[]} top @param {Entry[]} entries */
  #fill(id, topKey, top, entries) {
    const [panel, listed] = [byId(id), entries.slice(0, MOST_ENTRIES)];
    const key = topKey + JSON.stringify(listed);
    if (this.#shown.get(id) === key) return;
    this.#shown.set(id, key);
    const scrolled = panel.querySelector("ul")?.scrollTop ?? 0;
    const list = element("ul", "", ...listed.map((entry) => this.#item(entry)));
    const rest = entries.length - listed.length;
    keepingFocus(panel, () => fill(panel, ...top, list, rest > 0 && element("p", "faint", `and ${rest} more`)));
    if (scrolled) list.scrollTop = scrolled;
  }

  /** @param {Entry} entry */
  #item({ title, side, tone, alerts = [], lines = [], look, isPast, isDraggable, vehicle, order, actions }) {
    const small = (/** @type {string[]} */ texts, className = "") =>
      texts.filter(Boolean).map((text) => element("small", className, label(text)));
    const parts = [label(title), element("span", tone || "faint", side), ...small(alerts, "alarm"), ...small(lines)];
    const className = isPast ? "entry past" : "entry";
    const isLink = vehicle !== undefined || order !== undefined;
    const entry = isLink
      ? button(className, () => this.#choose(vehicle, order), ...parts)
      : element("div", className, ...parts);
    const item = element(
      "li",
      alerts.length ? "urgent" : (look ?? ""),
      entry,
      actions && element("div", "actions", ...actions()),
    );
    if (isDraggable && order !== undefined) {
      item.draggable = true;
      item.addEventListener("dragstart", (event) => startDrag(event, [{ order }]));
    }
    return item;
  }
}

/** @param {Call} call @returns {Entry[]} */
function callEntries(call) {
  const { stops, isAtDepot, telling } = call;
  if (stops.length === 1 && !isAtDepot) return [stopEntry(telling)];
  /** @type {Entry} */
  const heading = { title: aboutCall(call), side: clock(call.start), look: "call", isPast: telling.isOver };
  // What is loaded stands in the trip's list.
  const listed = stops.filter((stop) => !isAtDepot || stop.visit === "delivery");
  return [heading, ...listed.map((stop) => ({ ...stopEntry(stop), look: /** @type {const} */ ("grouped") }))];
}

/** @param {Stop} stop @returns {Entry} */
function stopEntry(stop) {
  return {
    title: joined(stop.order, stop.name),
    side: clock(stop.start) + (stop.lateBy ? ` (+${length(stop.lateBy)})` : ""),
    tone: stop.lateBy ? "alarm" : "",
    lines: [joined(stop.kind, status(stop), stop.address, wanted(stop), promised(stop)), stop.remarks],
    isPast: stop.isOver,
    vehicle: stop.vehicle,
    order: stop.order,
  };
}

/** Vehicles and orders whose label, name or address holds the text; exact labels first. @param {Day} day @param {string} text @returns {Entry[]} */
export function search(day, text) {
  const wanted = text.toLowerCase();
  const holds = (/** @type {string[]} */ ...texts) => texts.some((own) => own.toLowerCase().includes(wanted));
  const isFound = (/** @type {{order: string, name: string, address: string}} */ own) =>
    holds(own.order, own.name, own.address);
  const vehicles = day.routes.filter((route) => holds(route.label, route.name));
  /** @type {Entry[]} */
  const found = [
    ...vehicles.map((route) => ({
      title: joined(route.label, route.name),
      side: progress(route),
      vehicle: route.label,
    })),
    ...day.unplanned.filter(isFound).map(({ order, state }) => ({ title: order, side: state, tone: "warning", order })),
    ...day.stops
      .filter((stop) => !stop.isAtDepot && isFound(stop))
      .map((stop) => ({ ...stopEntry(stop), lines: [joined(stop.vehicle, stop.kind, stop.address)] })),
  ];
  const isExact = (/** @type {Entry} */ entry) => Number((entry.order ?? entry.vehicle)?.toLowerCase() === wanted);
  return found.sort((a, b) => isExact(b) - isExact(a));
}
