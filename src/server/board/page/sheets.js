// A page for each driver, made at the moment of printing.

import { byId, element, fill, label } from "./dom.js";
import { clock, date, joined, length, wanted } from "./words.js";

/** @import { Day, Route } from "./model.js" */

const HEADINGS = ["No.", "Time", "Order", "Stop", "Window", "On board after", "Signature"];

/** @param {Day} day @param {string | undefined} vehicle The only one to print. */
export function fillSheets(day, vehicle) {
  const routes = day.routes.filter((route) =>
    vehicle === undefined ? route.stops.length > 0 : route.label === vehicle,
  );
  fill(byId("sheets"), ...routes.map((route) => sheet(day, route)));
}

/** @param {Day} day @param {Route} route */
function sheet(day, route) {
  const stops = route.stops.map((stop, index) => ({
    start: stop.start,
    cells: [
      `${index + 1}`,
      joined(clock(stop.start), stop.lateBy && `${length(stop.lateBy)} late`),
      stop.order,
      joined(stop.kind, stop.name, stop.address || stop.place, stop.remarks),
      wanted(stop),
      stop.load,
      stop.isOver ? stop.state : "",
    ],
  }));
  const breaks = route.breaks.map(({ start, end }) => ({
    start,
    cells: ["", clock(start), "", `Break, ${length(end - start)}`, "", "", ""],
  }));
  const rows = [...stops, ...breaks].sort((a, b) => a.start - b.start);
  const row = (/** @type {"th" | "td"} */ tag, /** @type {string[]} */ cells) =>
    element("tr", "", ...cells.map((text) => element(tag, "", label(text))));
  const hours = route.span && `${date(route.span[0])}, ${clock(route.span[0])}–${clock(route.span[1])}`;
  return element(
    "section",
    "sheet",
    element("h2", "", label(joined(route.label, route.name))),
    element("p", "", joined(hours, `plan ${day.version} of ${clock(day.time)}`)),
    element(
      "table",
      "",
      element("thead", "", row("th", HEADINGS)),
      element("tbody", "", ...rows.map(({ cells }) => row("td", cells))),
    ),
  );
}
