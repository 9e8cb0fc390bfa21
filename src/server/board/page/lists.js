// The panels beside the map.

import { button, byId, element, fill, label } from "./dom.js";
import { seconds } from "./model.js";
import { aboutCause, aboutChange, aboutLate, clock, date, joined, length, progress, wanted } from "./words.js";

/** @import { Change, Rejection, Shipment } from "./answers.js" */
/** @import { Day, Route, Stop } from "./model.js" */

/** One entry. `tone` colours `side`. @typedef {{title: string, side?: string, tone?: string, lines?: string[], isPast?: boolean, vehicle?: string, order?: string, move?: {order: string, date: string}}} Entry */

const MOST_ENTRIES = 200;
const MOST_LINES = 5;

export class Lists {
  /** What each panel shows. One that has not changed is left alone, with its selection and its place. @type {Map<string, string>} */
  #shown = new Map();
  #choose;
  #print;
  #act;

  /** @param {(vehicle?: string, order?: string) => void} choose @param {(vehicle: string) => void} print @param {(event: object) => void} act */
  constructor(choose, print, act) {
    this.#act = act;
    this.#choose = choose;
    this.#print = print;
  }

  /** @param {Day | undefined} day */
  showDay(day) {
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
      order,
    }));
    this.#list("unplanned", "Unplanned", unplanned);
  }

  /** @param {import("./answers.js").Order[]} orders @param {string} today Empty if they cannot be moved from here. */
  showLeftBehind(orders, today) {
    byId("left-behind").hidden = orders.length === 0;
    const entries = orders.toReversed().map((order) => ({
      title: joined(order.shipment, order.displayName),
      side: order.date ?? "",
      tone: "warning",
      move: today ? { order: order.shipment, date: today } : undefined,
    }));
    this.#list("left-behind", "Left behind", entries);
  }

  /** @param {Rejection[]} rejected */
  showRejected(rejected) {
    const entries = rejected.toReversed().map((file) => ({
      title: file.file,
      side: `${date(seconds(file.time))} ${clock(seconds(file.time))}`,
      lines: [
        [file.line && `line ${file.line}`, file.field, file.cause].filter(Boolean).join(": "),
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

  /** Newest first, under the event behind them. @param {Change[]} changes */
  showChanges(changes) {
    /** @type {Map<string, Change[]>} */
    const byCause = new Map();
    for (const change of changes) {
      const key = `${change.cause.event ?? change.time}`;
      byCause.get(key)?.push(change) ?? byCause.set(key, [change]);
    }
    const entries = [...byCause.values()].reverse().map((group) => {
      const [{ cause, time, vehicle, shipment }] = group;
      const lines = gist(group).map(aboutChange);
      const more = lines.length - MOST_LINES;
      return {
        title: aboutCause(cause),
        side: clock(seconds(time)),
        lines: more > 1 ? [...lines.slice(0, MOST_LINES), `and ${more} more`] : lines,
        vehicle: cause.vehicle ?? vehicle,
        order: cause.shipment ?? (cause.vehicle ? undefined : shipment),
      };
    });
    this.#list("changes", "Changes", entries);
  }

  /** @param {Entry[] | undefined} found Nothing while there is no search. */
  showMatches(found) {
    byId("matches").hidden = !found;
    this.#list("matches", "Found", found ?? []);
  }

  /** @param {Route} route */
  showVehicle(route) {
    const back = route.span && !route.isBroken && `back at ${clock(route.span[1])}`;
    const summary = joined(progress(route), `${route.kilometers.toFixed(1)} km`, back);
    const print = button("", () => this.#print(route.label), "Print sheet");
    this.#detail(joined(route.label, route.name), summary, route.stops.map(stopEntry), print);
  }

  /** @param {string} order @param {Stop[]} stops @param {Shipment | undefined} answer Absent until it has come. */
  showOrder(order, stops, answer) {
    const summary = joined(
      answer?.state.replaceAll("_", " "),
      answer?.pinnedTo && `pinned to ${answer.pinnedTo}`,
      answer?.reason,
    );
    const visits = stops.map((stop) => ({ ...stopEntry(stop), title: stop.vehicle, order: undefined }));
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
    this.#detail(joined(order, stops[0]?.name), summary, [...visits, ...reasons, ...history]);
  }

  /** @param {string} title @param {string} summary @param {Entry[]} entries @param {Node} [action] */
  #detail(title, summary, entries, action) {
    const isAnother = byId("detail").querySelector("h2 bdi")?.textContent !== title;
    const close = button("", () => this.#choose(), "Close");
    const top = [element("h2", "", label(title), action, close), element("p", "faint", label(summary))];
    this.#fill("detail", `${title} ${summary}`, top, entries);
    if (!isAnother) return;
    // A route opens at its last stop that is over, since what matters lies ahead.
    const list = byId("detail").querySelector("ul");
    const [first, last] = [0, entries.findIndex((entry) => !entry.isPast) - 1].map((index) => list?.children[index]);
    if (list && first) list.scrollTop = (last ?? first).getBoundingClientRect().top - first.getBoundingClientRect().top;
  }

  /** @param {string} id @param {string} title @param {Entry[]} entries */
  #list(id, title, entries) {
    const heading = element("h2", entries.length ? "" : "faint", title, element("span", "count", `${entries.length}`));
    this.#fill(id, `${entries.length}`, [heading], entries);
  }

  /** @param {string} id @param {string} topKey @param {Node[]} top @param {Entry[]} entries */
  #fill(id, topKey, top, entries) {
    const [panel, listed] = [byId(id), entries.slice(0, MOST_ENTRIES)];
    const key = topKey + JSON.stringify(listed);
    if (this.#shown.get(id) === key) return;
    this.#shown.set(id, key);
    const scrolled = panel.querySelector("ul")?.scrollTop ?? 0;
    const list = element("ul", "", ...listed.map((entry) => element("li", "", this.#entry(entry), entry.move && this.#mover(entry.move))));
    const rest = entries.length - listed.length;
    fill(panel, ...top, list, rest > 0 && element("p", "faint", `and ${rest} more`));
    if (scrolled) list.scrollTop = scrolled;
  }

  /** @param {{order: string, date: string}} move */
  #mover({ order, date }) {
    const field = Object.assign(element("input", ""), { type: "date", value: date, min: date, ariaLabel: "New date" });
    const move = () => this.#act({ type: "shipment_moved", shipment: order, date: field.value });
    return element("div", "move", field, button("", move, "Move"));
  }

  /** @param {Entry} entry */
  #entry({ title, side, tone, lines = [], isPast, vehicle, order }) {
    const small = lines.filter(Boolean).map((line) => element("small", "", label(line)));
    const parts = [label(title), element("span", tone || "faint", side), ...small];
    const className = isPast ? "entry past" : "entry";
    if (vehicle === undefined && order === undefined) return element("div", className, ...parts);
    return button(className, () => this.#choose(vehicle, order), ...parts);
  }
}

/** One line for each order and vehicle: a quick repair and the search after it are one change. @param {Change[]} group */
function gist(group) {
  if (group[0].cause.type === "day_started") return [{ ...group[0], kind: "new_day" }];
  /** @type {Map<string, Change>} */
  const latest = new Map();
  for (const change of group) {
    const topic = ["late", "on_time"].includes(change.kind) ? "lateness" : "place";
    const key = change.shipment === undefined ? `vehicle ${change.vehicle}` : `${topic} ${change.shipment}`;
    const earlier = latest.get(key);
    // Once stops have swapped places, how far one has shifted says little.
    if (earlier?.kind === "reordered") continue;
    const isFollowUp = earlier && change.kind === "moved";
    const kind = isFollowUp && earlier.kind === "planned" ? "planned" : change.kind;
    const seconds = change.kind === "retimed" ? (earlier?.seconds ?? 0) + (change.seconds ?? 0) : change.seconds;
    latest.set(key, { ...change, kind, seconds, fromVehicle: isFollowUp ? earlier.fromVehicle : change.fromVehicle });
  }
  return [...latest.values()].filter((change) => change.kind !== "moved" || change.fromVehicle !== change.vehicle);
}

/** @param {Stop} stop @returns {Entry} */
function stopEntry(stop) {
  return {
    title: joined(stop.order, stop.name),
    side: clock(stop.start) + (stop.lateBy ? ` (+${length(stop.lateBy)})` : ""),
    tone: stop.lateBy ? "alarm" : "",
    lines: [joined(stop.kind, stop.state, stop.address, wanted(stop)), stop.remarks],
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
      .filter(isFound)
      .map((stop) => ({ ...stopEntry(stop), lines: [joined(stop.vehicle, stop.kind, stop.address)] })),
  ];
  const isExact = (/** @type {Entry} */ entry) => Number((entry.order ?? entry.vehicle)?.toLowerCase() === wanted);
  return found.sort((a, b) => isExact(b) - isExact(a));
}
