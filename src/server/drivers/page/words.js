// Times, places and orders as the driver reads them, and the links that they make.

import { saved } from "./saved.js";

/** @import { Place, Visit } from "./answers.d.ts" */

/** In the depot's zone, as on the printed sheet. @param {string | number} time */
export function clock(time) {
  const timeZone = saved.today?.timeZone ?? "UTC";
  return new Date(time).toLocaleTimeString("en-GB", { timeZone, hour: "2-digit", minute: "2-digit" });
}

/** The daemon's reason for a refusal, with its times as the driver reads all others. @param {string} refusal */
export function cause(refusal = "") {
  return refusal.replace(/\d{4}-\d\d-\d\dT[\d:]{8}Z/g, (time) => clock(time));
}

/** @param {string} date */
export function dayName(date) {
  return new Date(date).toLocaleDateString("en-GB", {
    timeZone: "UTC",
    weekday: "short",
    day: "numeric",
    month: "short",
  });
}

/** @param {number} seconds */
export function minutes(seconds) {
  return `${Math.max(1, Math.round(seconds / 60))} min`;
}

/** @param {number} number @param {string} noun */
export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

/** @param {(string | false | null | undefined)[]} parts */
export function joined(...parts) {
  return parts.filter(Boolean).join(" · ");
}

/** @param {Place} place */
export function address({ label, tags, latitude, longitude }) {
  return label || tags?.join(" ") || (latitude === undefined ? "" : `${latitude.toFixed(5)}, ${longitude?.toFixed(5)}`);
}

/** The shortest thing by which a driver knows where a visit is. @param {Visit} visit */
export function title({ note, place, displayName }) {
  if (note === "depot") return "Depot";
  return note === "handover" ? "Broken-down vehicle" : place.label || displayName || "";
}

/** Goods that only ride back go by a label such as `~return:order-7`. @param {Visit} visit */
export function orderLabel({ shipment }) {
  return shipment.replace(/^~\w+:/, "");
}

/** @param {Visit} visit */
export function wanted(visit) {
  const spans = (visit.windows ?? [visit]).map(({ windowStart, windowEnd }) => {
    if (windowStart && windowEnd) return `${clock(windowStart)}–${clock(windowEnd)}`;
    return windowEnd ? `by ${clock(windowEnd)}` : windowStart && `from ${clock(windowStart)}`;
  });
  return spans.join(" or ");
}

/** @param {Record<string, number>} load */
export function amounts(load) {
  return Object.entries(load)
    .map(([type, amount]) => `${amount}\u00a0${type}`)
    .join(", ");
}

/** Android opens the driver's own choice of app; other systems know no `geo:`. @param {Place} place */
export function navigationUrl({ latitude, longitude, label }) {
  const target = latitude === undefined ? encodeURIComponent(label ?? "") : `${latitude},${longitude}`;
  if (!target) return undefined;
  if (navigator.userAgent.includes("Android")) return `geo:0,0?q=${target}`;
  return `https://www.google.com/maps/dir/?api=1&destination=${target}`;
}

/** Only the digits of the first number, so that no text can make the phone dial a service code. @param {string} phone */
export function callUrl(phone) {
  const digits = phone
    .replace(/(\+\d+\s*)\(0\)/, "$1")
    .match(/\+?\d[\d\s().\-/]{3,}/)?.[0]
    .replace(/[^\d+]/g, "");
  // More digits than any number has are two numbers run together.
  return digits && digits.length <= 16 ? `tel:${digits}` : undefined;
}
