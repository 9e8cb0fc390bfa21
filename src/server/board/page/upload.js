// Shows how a file would be read, and applies it once the dispatcher agrees.

import { post } from "./daemon.js";
import { openDialog } from "./dialog.js";
import { element, label } from "./dom.js";
import { counted, joined, shortened } from "./words.js";

/** @import { Receipt } from "./answers.js" */

const MOST_LABELS = 8;
const MOST_LINES = 50;
/** @type {Record<string, string>} */
const EFFECTS = {
  shipment_added: "Orders added",
  shipment_changed: "Orders changed",
  shipment_cancelled: "Orders cancelled",
  vehicle_added: "Vans added",
  vehicle_changed: "Vans changed",
  vehicle_cancelled: "Vans taken off the roster",
  visit_completed: "Visits done",
  visit_failed: "Visits failed",
};

/** @param {File[]} files */
export async function preview(files) {
  if (files.length !== 1) throw new Error("Drop one file at a time.");
  const [file] = files;
  // Read once, so that what applies is what was shown even if the file is saved again meanwhile.
  const [path, bytes] = [`v1/events?name=${encodeURIComponent(file.name)}`, await file.arrayBuffer()];
  /** @type {Receipt} */
  const { results, tables = [], warnings = [] } = await post(`${path}&dryRun=true`, bytes);
  const [applied, known, rejected] = byStatus(results);
  const effects = [...Map.groupBy(applied, (result) => result.type ?? "")].map(([type, group]) => {
    if (type === "day_started") return "A new day starts, and ends any that is running. This cannot be undone.";
    const labels = shortened(
      group.flatMap((result) => result.label ?? []),
      MOST_LABELS,
    ).join(", ");
    return `${EFFECTS[type] ?? type.replaceAll("_", " ")}: ${group.length}${labels && ` (${labels})`}`;
  });
  if (known.length) effects.push(`Known already: ${known.length}`);
  const apply = async () => {
    const [applied, known, rejected] = byStatus((await post(path, bytes)).results);
    const counts = [`${applied.length} applied`, known.length && `${known.length} known`];
    return `${file.name}: ${joined(...counts, rejected.length && `${rejected.length} rejected`)}`;
  };
  const parts = [
    ...lines(applied.length ? "What will change" : "Nothing will change", "", effects),
    ...lines(
      "Rejected",
      "alarm",
      rejected.map((result) => result.reason ?? ""),
    ),
    ...lines("Notes", "warning", warnings),
    ...tables.flatMap(columns),
  ];
  openDialog(
    file.name,
    parts,
    applied.length ? { text: `Apply ${counted(applied.length, "change")}`, work: apply } : undefined,
  );
}

/** @param {Receipt["results"]} results */
function byStatus(results) {
  return ["applied", "duplicate", "rejected"].map((status) => results.filter((result) => result.status === status));
}

/** @param {string} heading @param {string} tone @param {string[]} texts */
function lines(heading, tone, texts) {
  const items = shortened(texts, MOST_LINES).map((text) => element("li", "", label(text)));
  return items.length ? [element("h3", tone, heading), element("ul", "", ...items)] : [];
}

/** @param {NonNullable<Receipt["tables"]>[number]} table */
function columns({ sheet, lists, columns }) {
  const pairs = columns.flatMap(({ heading, meaning }) => [
    element("dt", "", label(heading)),
    element("dd", meaning ? "" : "warning", label(meaning ?? "not read")),
  ]);
  return [element("h3", "", label(joined(sheet, `Columns, read as ${lists}`))), element("dl", "", ...pairs)];
}
