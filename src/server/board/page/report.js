// Planned against actual, for the running day or an earlier one.

import { address, ask } from "./daemon.js";
import { attempt, field, openDialog, select } from "./dialog.js";
import { element, fill, label } from "./dom.js";
import { seconds } from "./model.js";
import { clock, date, joined } from "./words.js";

/** @import { Learned, Report, ReportRow } from "./answers.js" */

const kilometers = (/** @type {number} */ meters) => (meters / 1000).toFixed(1);
const hours = (/** @type {number} */ seconds) => (seconds / 3600).toFixed(1);
/** @type {[string, (row: ReportRow) => number | string, string?][]} */
const COLUMNS = [
  ["Orders planned", (row) => row.plannedStops],
  ["Done", (row) => row.done],
  ["On time", (row) => row.onTime],
  ["Late", (row) => row.late, "alarm"],
  ["Failed", (row) => row.failed, "alarm"],
  ["Open", (row) => row.open, "warning"],
  ["km planned", (row) => kilometers(row.plannedMeters)],
  ["km driven", (row) => kilometers(row.meters)],
  ["Hours planned", (row) => hours(row.plannedSeconds)],
  ["Hours worked", (row) => hours(row.seconds)],
];

export async function showReport() {
  /** @type {{days: {label: string, time: string, firstEvent: number}[]}} */
  const { days } = await ask("v1/days");
  if (days.length === 0) throw new Error("No day has started.");
  const day = select(
    days.toReversed().map(({ label, time, firstEvent }) => {
      return [`${firstEvent}`, joined(label, `started ${date(seconds(time))}, ${clock(seconds(time))}`)];
    }),
  );
  const [table, download] = [element("table", ""), element("a", "", "Download as CSV")];
  const load = async () => {
    const path = `v1/report?day=${day.value}`;
    fill(table);
    /** @type {Report} */
    const report = await ask(path);
    if (path !== `v1/report?day=${day.value}`) return;
    const headings = ["Van", ...COLUMNS.map(([heading]) => heading)].map((text) => element("th", "", text));
    fill(
      table,
      report.estimated && element("caption", "warning", "Distances are estimates, for want of the road server."),
      element("thead", "", element("tr", "", ...headings)),
      element("tbody", "", ...report.vehicles.map(tableRow)),
      element("tfoot", "", tableRow(report.total)),
    );
    Object.assign(download, {
      href: address(`${path}&format=csv`),
      download: `report-${report.date ?? day.value}.csv`,
    });
  };
  await load();
  day.addEventListener("change", () => attempt(table, load));
  const scroller = Object.assign(element("div", "report", table), { tabIndex: 0 });
  const learned = element("p", "");
  openDialog("Planned against actual", [field("Day", day), scroller, download, learned]).dialog.classList.add("wide");
  attempt(learned, async () => fill(learned, gainOfLearning(await ask("v1/learned"))));
}

/** @param {Learned} learned */
function gainOfLearning({ etaErrorSeconds: errors, inUse }) {
  if (!errors) return "";
  const [stated, both] = [errors.stated, errors.both].map((seconds) => Math.round(seconds / 60));
  const unused = [!inUse.pace && "learn.pace", !inUse.service && "learn.service"].filter(Boolean);
  const advice = unused.length > 0 && both < stated ? ` To use that, switch on ${unused.join(" and ")}.` : "";
  return `On recent days, ETAs by the stated times were off by ${stated} min; by what was learned, ${both} min.${advice}`;
}

/** @param {ReportRow} row */
function tableRow(row) {
  const cells = COLUMNS.map(([, value, tone = ""]) => element("td", value(row) ? tone : "", `${value(row)}`));
  return element("tr", "", element("th", "", label(row.vehicle ?? "Total")), ...cells);
}
