// How the route differs from the one that the driver has seen. Times that slide and the driver's own progress are no change.

import { address, title } from "./words.js";

/** @import { Visit } from "./answers.d.ts" */

const MOST_NAMED = 4;

/** @param {Visit} visit */
const isOpen = (visit) => visit.state !== "done" || visit.note === "started";
/** @param {Visit} visit */
const details = ({ place, notes, phone, windowStart, windowEnd, windows }) =>
  JSON.stringify([place, notes, phone, windowStart, windowEnd, windows]);

/** By proof. Calls at the depot only follow from the other visits. @param {Visit[]} visits */
function byProof(visits) {
  return new Map(visits.filter((visit) => visit.note !== "depot").map((visit) => [visit.proof, visit]));
}

/** @param {string} heading @param {Visit[]} visits */
function sentence(heading, visits) {
  const named = visits
    .slice(0, MOST_NAMED)
    .map((visit) => `${visit.shipment} (${title(visit) || address(visit.place)})`);
  const more = visits.length > MOST_NAMED ? ` and ${visits.length - MOST_NAMED} more` : "";
  return visits.length > 0 ? [`${heading}: ${named.join(", ")}${more}`] : [];
}

/** @param {Visit[]} seen @param {Visit[]} visits @returns {string[]} */
export function changesSince(seen, visits) {
  const [before, now] = [byProof(seen), byProof(visits)];
  const [wasOpen, open] = [before, now].map((own) => [...own.values()].filter(isOpen));
  const kept = open.filter((visit) => wasOpen.includes(before.get(visit.proof) ?? visit));
  const keptProofs = kept.map((visit) => visit.proof);
  const oldOrder = wasOpen.map((visit) => visit.proof).filter((proof) => keptProofs.includes(proof));
  const attempts = (/** @type {Visit[]} */ all, /** @type {Visit} */ { proof }) =>
    all.filter((visit) => visit.proof === proof).length;
  const added = open.filter((visit) => attempts(visits, visit) > attempts(seen, visit));
  const removed = wasOpen.filter((visit) => !now.has(visit.proof));
  const altered = kept.filter((visit) => details(visit) !== details(before.get(visit.proof) ?? visit));
  return [
    ...sentence("Added", added),
    ...sentence("Taken off", removed),
    ...sentence("New details", altered),
    ...(oldOrder.join() === keptProofs.join() ? [] : ["The stops are in a new order."]),
  ];
}
