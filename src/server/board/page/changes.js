// The plan's changes under the events behind them: first what still needs a decision, then the newest.

import { seconds } from "./model.js";
import { aboutCause, aboutChange, clock, shortened } from "./words.js";

/** @import { Change } from "./answers.js" */
/** @import { Entry } from "./lists.js" */
/** @import { Day } from "./model.js" */

const MOST_LINES = 5;

/** @param {Change[]} changes Oldest first. @param {Day | undefined} day @returns {Entry[]} */
export function changeEntries(changes, day) {
  const troubles = openTroubles(changes, day);
  const byCause = Map.groupBy(changes, (change) => change.cause.event ?? change.time);
  const entries = [...byCause.values()].reverse().map((group) => {
    const [{ cause, time, vehicle, shipment }] = group;
    const urgent = group.filter((change) => troubles.has(change));
    const others = gist(group).filter(
      (own) => !urgent.some((it) => it.kind === own.kind && it.shipment === own.shipment),
    );
    return {
      title: aboutCause(cause),
      side: clock(seconds(time)),
      alerts: shortened(urgent.map(aboutChange), MOST_LINES),
      lines: shortened(others.map(aboutChange), MOST_LINES),
      vehicle: cause.vehicle ?? vehicle,
      order: urgent[0]?.shipment ?? cause.shipment ?? (cause.vehicle ? undefined : shipment),
    };
  });
  return entries.sort((a, b) => Math.sign(b.alerts.length) - Math.sign(a.alerts.length));
}

/** For each order that has no place or is going to be late, the latest change that says so. @param {Change[]} changes @param {Day | undefined} day */
function openTroubles(changes, day) {
  const unplanned = new Set(day?.unplanned.map(({ order }) => order));
  const late = new Set(day?.late.flatMap(({ done, shipment }) => (done ? [] : (shipment ?? []))));
  /** @type {Record<string, Set<string | undefined> | undefined>} */
  const stillHolds = { displaced: unplanned, unplanned, late };
  const troubles = changes.filter(({ kind, shipment }) => stillHolds[kind]?.has(shipment));
  return new Set(new Map(troubles.map((change) => [change.shipment, change])).values());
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
