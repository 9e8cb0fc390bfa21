// The route on the screen: what to do now, and the lists below it.

import { askForReason } from "./dialogs.js";
import { button, element, isolated } from "./dom.js";
import { addTap, saved, update } from "./saved.js";
import { isAtDepot } from "./stops.js";
import { sync } from "./sync.js";
import {
  address,
  amounts,
  callUrl,
  clock,
  count,
  joined,
  minutes,
  navigationUrl,
  orderLabel,
  title,
  wanted,
} from "./words.js";

/** @import { Action, Place, Today, Trip } from "./answers.d.ts" */
/** @import { Child } from "./dom.js" */
/** @import { Progress, Stop, Work } from "./stops.js" */

/** The sections that the driver has opened, which stay so when the page is drawn again. @type {Set<string>} */
const unfolded = new Set();

/** @param {Action} action @param {string} text */
export function tap(action, text) {
  addTap(action, text);
  scrollTo(0, 0);
  sync();
}

/** @param {string} name @param {Child[]} summary @param {Child[]} children */
export function fold(name, summary, ...children) {
  const made = element("details", "", element("summary", "", ...summary), ...children);
  made.open = unfolded.has(name);
  made.ontoggle = () => (made.open ? unfolded.add(name) : unfolded.delete(name));
  return made;
}

/** @param {string | undefined} href @param {Child[]} children */
function link(href, ...children) {
  if (!href) return undefined;
  return Object.assign(element("a", "", ...children), { href }, href.startsWith("https:") && { target: "_blank" });
}

/** @param {Stop} stop */
const stopName = (stop) => title(stop[0]) || orderLabel(stop[0]);

/** @param {Today} today @param {Work} work @param {string} stopTitle */
function order(today, work, stopTitle) {
  const loading = today.route.trips.flatMap((trip) => trip.loading).find((own) => own.shipment === work.shipment);
  const heading = element("b", "", `${work.kind === "pickup" ? "Collect" : "Deliver"} `, isolated(orderLabel(work)));
  const facts = joined(
    ...[work.displayName, work.place.label].filter((name) => name !== stopTitle),
    loading && amounts(loading.load),
    wanted(work),
  );
  const isCustomer = work.note !== "handover";
  const phone = isCustomer && work.phone;
  return element(
    "li",
    "",
    heading,
    facts && element("p", "", isolated(facts)),
    work.match === "street" && element("p", "notes", "The map has the street, but not the house. Go by the address."),
    isCustomer && work.notes && element("p", "notes", isolated(work.notes)),
    phone && (link(callUrl(phone), "Call ", isolated(phone)) ?? element("p", "", "Phone: ", isolated(phone))),
  );
}

/** @param {Today} today @param {Trip["loading"]} loading */
function loadingList({ route }, loading) {
  const rows = loading.map(({ shipment, load }) => {
    const visit = route.stops.findLast((own) => own.shipment === shipment && own.kind === "delivery");
    const cells = [`${visit?.stop ?? ""}`, joined(shipment, visit && title(visit)), amounts(load)];
    return element("tr", "", ...cells.map((text) => element("td", "", isolated(text))));
  });
  const headings = ["Stop", "Order", "Load"].map((text) => element("th", "", text));
  return element("table", "", element("tr", "", ...headings), ...rows);
}

/** @param {Today} today @param {Stop} stop */
function depotWork(today, stop) {
  const labels = (/** @type {string} */ kind) => stop.filter((work) => work.kind === kind).map(orderLabel);
  const [unload, load] = [labels("delivery"), labels("pickup")];
  const loading = today.route.trips.flatMap((trip) => trip.loading).filter((own) => load.includes(own.shipment));
  return element(
    "div",
    "",
    unload.length > 0 && element("p", "", element("b", "", "Unload "), isolated(unload.join(", "))),
    load.length > 0 && element("p", "", element("b", "", `Load ${count(load.length, "order")}`)),
    loading.length > 0 && loadingList(today, loading),
  );
}

/** @param {Today} today @param {Stop} stop */
function stopBody(today, stop) {
  const named = (/** @type {Stop} */ works) => works.map(({ shipment, kind, proof }) => ({ shipment, kind, proof }));
  const fail = (/** @type {Stop} */ failed, /** @type {string} */ reason) => {
    const what = failed.length < stop.length ? failed.map(orderLabel).join(", ") : stopName(stop);
    tap({ type: "fail", visits: named(failed), reason }, `Failed: ${what} (${reason})`);
  };
  const done = button("main", "Done", () => tap({ type: "done", visits: named(stop) }, `Done: ${stopName(stop)}`));
  return [
    navigation(stop[0].place),
    isAtDepot(stop)
      ? depotWork(today, stop)
      : element("ul", "orders", ...stop.map((work) => order(today, work, stopName(stop)))),
    element("div", "actions", done, !isAtDepot(stop) && button("alarm", "Failed", () => askForReason(stop, fail))),
  ];
}

/** @param {Place} place */
function navigation(place) {
  return link(navigationUrl(place), "Navigate") ?? element("p", "", isolated(address(place)));
}

/** @param {Stop} stop */
function lateness(stop) {
  const seconds = Math.max(...stop.map((work) => work.lateSeconds));
  return seconds > 0 && element("span", "alarm", ` ${minutes(seconds)} late`);
}

/** @param {string} heading @param {Child[]} caption @param {Child[]} children */
function card(heading, caption, ...children) {
  const top = [element("p", "caption", ...caption), element("h2", "", isolated(heading))];
  return element("section", "card", ...top, ...children);
}

/** @param {number} beganMs */
function breakCard(beganMs) {
  const end = () => {
    const seconds = Math.max(1, Math.round((Date.now() - beganMs) / 1000));
    tap({ type: "break", seconds }, `Break of ${minutes(seconds)}`);
    forget();
  };
  const forget = () => update((own) => Object.assign(own, { breakBeganMs: undefined }));
  const actions = element("div", "actions", button("main", "End break", end), button("", "Cancel", forget));
  return card("On a break", [`Since ${clock(beganMs)}`], actions);
}

/** What the driver has to do now. @param {Today} today @param {Progress} progress */
export function nowCards(today, { open: [next], hasLeft, isFinished }) {
  const { state, start, end, trips } = today.route;
  const action = (/** @type {string} */ name, /** @type {() => void} */ act) =>
    element("div", "actions", button("main", name, act));
  if (state === "broken_down") return [card("Out of service", ["Reported as broken down"])];
  if (isFinished) return [card("Your day is finished", ["Off duty"])];
  if (saved.breakBeganMs) return [breakCard(saved.breakBeganMs)];
  if (!next && !hasLeft) return [card("No stops yet", ["They appear here once they are planned"])];
  if (!next) {
    const finish = action("Arrived, finish the day", () => tap({ type: "finish" }, "Finished the day"));
    return [
      card("No more stops", [end && `End of the route · ${clock(end.time)}`], end && navigation(end.place), finish),
    ];
  }
  const caption = [joined(hasLeft ? "Next" : "First", `stop ${next[0].stop}`, clock(next[0].eta)), lateness(next)];
  const nextCard = card(stopName(next), caption, ...stopBody(today, next));
  if (hasLeft) return [nextCard];
  const parcels = trips[0]?.loading.length ?? 0;
  const leave = action("Leave the depot", () => tap({ type: "depart" }, "Left the depot"));
  const heading = parcels > 0 ? `Load ${count(parcels, "order")}` : "Ready to leave";
  const leaves = [start && `Leave at ${clock(start.time)}`];
  return [card(heading, leaves, parcels > 0 && loadingList(today, trips[0].loading), leave), nextCard];
}

/** @param {Stop} stop @param {Child} remark */
function stopLine(stop, remark) {
  const orders = stop.length > 3 ? count(stop.length, "order") : stop.map(orderLabel).join(", ");
  const name = element(
    "span",
    "name",
    isolated(stopName(stop)),
    element("small", "", isolated(orders === stopName(stop) ? "" : orders), remark),
  );
  return [element("span", "number", `${stop[0].stop}`), name];
}

/** The stops after the next, with the breaks between them. @param {Today} today @param {Stop[]} stops */
export function laterList(today, stops) {
  /** @type {{time: string, row: HTMLElement}[]} */
  const rows = stops.map((stop) => {
    const isNew = !isAtDepot(stop) && stop.some((work) => !saved.seen?.some((own) => own.proof === work.proof));
    const time = element("span", "time", isNew && element("mark", "", "New"), clock(stop[0].eta));
    const summary = [...stopLine(stop, lateness(stop)), time];
    return { time: stop[0].eta, row: fold(stop[0].proof, summary, element("div", "body", ...stopBody(today, stop))) };
  });
  const { breaks, end } = today.route;
  const line = (/** @type {string} */ time, /** @type {string} */ text) => ({
    time,
    row: element(
      "p",
      "line",
      element("span", "number"),
      element("span", "name", text),
      element("span", "time", clock(time)),
    ),
  });
  for (const { startTime, endTime, state } of breaks) {
    const length = minutes((Date.parse(endTime) - Date.parse(startTime)) / 1000);
    if (state !== "done" && end && startTime < end.time) rows.push(line(startTime, `Break, ${length}`));
  }
  if (end) rows.push(line(end.time, "End of the route"));
  rows.sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  return element("section", "list", element("h2", "", "Later"), ...rows.map(({ row }) => row));
}

/** @param {Today} today */
export function loadingLists(today) {
  const { trips } = today.route;
  const list = (/** @type {Trip} */ trip) => {
    const heading = `Loading list${trips.length > 1 ? `, trip ${trip.trip}` : ""} (${trip.loading.length})`;
    return fold(`trip ${trip.trip}`, [heading], element("div", "body", loadingList(today, trip.loading)));
  };
  return trips.filter((trip) => trip.loading.length > 0).map(list);
}

/** @param {Stop[]} stops */
export function overList(stops) {
  const rows = stops.map((stop) => {
    const failed = stop.filter((work) => work.outcome === "failed");
    const remark = failed.map((work) => joined(`${orderLabel(work)} failed`, work.reason)).join("; ");
    return element("p", "line", ...stopLine(stop, remark && element("span", "alarm", isolated(remark))));
  });
  return stops.length > 0 && fold("over", [`Stops made (${stops.length})`], ...rows);
}
