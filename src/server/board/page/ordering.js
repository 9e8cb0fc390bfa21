// Takes an order: first its quote, then the event.

import { post, tell } from "./daemon.js";
import { choice, field, input, openDialog, select } from "./dialog.js";
import { element, fill, label } from "./dom.js";
import { lookUp } from "./locating.js";
import { seconds } from "./model.js";
import { pin } from "./moving.js";
import { clock, eventTime, joined } from "./words.js";

/** @import { Quote } from "./answers.js" */
/** @import { Day } from "./model.js" */

const COORDINATES = /^(-?\d+(?:\.\d+)?)[\s,;]+(-?\d+(?:\.\d+)?)$/;
const MILLION = 1_000_000;
const MOST_REASONS = 5;

/** @param {Day} day @param {boolean} findsAddresses */
export function askForOrder(day, findsAddresses) {
  const { fields, read } = orderForm(day, findsAddresses);
  const offers = Object.assign(element("div", "offers"), { role: "status" });
  /** The shipment that the offers are for, as JSON. */
  let quoted = "";
  const isQuoted = () => quoted === JSON.stringify(read().shipment);
  const { submit } = openDialog(day.draft ? `Add an order for ${day.draft}` : "Add an order", [fields, offers], {
    text: "Get a quote",
    work: async () => {
      const event = read();
      if (isQuoted()) {
        const vehicle = offers.querySelector("input:checked")?.getAttribute("value");
        // One after the other: were the label taken, the pin would move the order that has it.
        const remark = await tell(event);
        return joined(remark, vehicle ? await pin(day, [{ order: event.shipment.label }], vehicle) : "");
      }
      fill(offers, ...(await quote(day, event.shipment, event.address)));
      quoted = JSON.stringify(event.shipment);
      showStep();
      offers.scrollIntoView({ block: "nearest" });
      return false;
    },
  });
  const showStep = () => {
    offers.hidden = !isQuoted();
    submit.textContent = offers.hidden ? "Get a quote" : "Add the order";
  };
  fields.addEventListener("input", showStep);
}

/** @param {Day} day @param {object} shipment @param {string} address To be looked up, if it has no place. */
async function quote(day, shipment, address) {
  const found = address ? await lookUp(address) : undefined;
  if (found && found.match !== "house" && found.match !== "street") {
    const text = "The address is not found for certain. If added, the order waits until you locate it.";
    return [element("h3", "warning", text), ...found.candidates.map((own) => element("p", "", label(own.label)))];
  }
  const { latitude, longitude, label: place = "" } = found?.candidates[0] ?? {};
  const located = JSON.parse(JSON.stringify(shipment));
  if (found) (located.deliveries ?? located.pickups)[0].arrivalLocation = { latitude, longitude };
  const note = found && element("p", "", label(found.match === "house" ? place : `Only the street is found: ${place}`));
  return [note, ...offered(await post(`v1/quote${day.draft && `?date=${day.draft}`}`, located))];
}

/** @param {Day} day @param {boolean} findsAddresses */
function orderForm(day, findsAddresses) {
  const hasMap = day.points.length > 0 || day.stops.length === 0;
  const [order, place] = [input({ required: true }), input({ required: !findsAddresses })];
  const [name, address, phone, notes] = [input(), input(), input({ type: "tel" }), input()];
  const [earliest, latest] = [input({ type: "time" }), input({ type: "time" })];
  const service = input({ type: "number", value: "5", min: "0", required: true });
  const kind = select([
    ["deliveries", "Delivery"],
    ["pickups", "Collection"],
  ]);
  const loads = day.loadTypes.map((type) => ({ type, amount: input({ type: "number", min: "0", step: "any" }) }));
  place.placeholder = findsAddresses ? "By default, from the address" : hasMap ? "52.101, 5.098" : "";
  const fields = element(
    "div",
    "fields",
    field("Order", order),
    field("Name", name),
    field(hasMap ? "Coordinates or place id" : "Tag or coordinates", place),
    field("Address", address),
    field("Earliest", earliest),
    field("Latest", latest),
    field("Kind", kind),
    field("Minutes at the stop", service),
    ...loads.map(({ type, amount }) => field(`Load, ${type}`, amount)),
    field("Phone", phone),
    field("Notes", notes, "wide"),
  );
  const read = () => {
    const window = { startTime: eventTime(earliest.value, day), endTime: eventTime(latest.value, day) };
    const visit = {
      ...(place.value.trim() ? placeOf(place.value.trim(), hasMap) : {}),
      label: address.value,
      duration: `${service.valueAsNumber * 60}s`,
      timeWindows: earliest.value || latest.value ? [window] : [],
    };
    const demands = loads
      .filter(({ amount }) => amount.value)
      .map(({ type, amount }) => demand(type, amount.valueAsNumber));
    const shipment = { label: order.value.trim(), [kind.value]: [visit], loadDemands: Object.fromEntries(demands) };
    return {
      type: "shipment_added",
      date: day.draft,
      shipment,
      address: place.value.trim() ? "" : address.value,
      name: name.value,
      phone: phone.value,
      notes: notes.value,
    };
  };
  return { fields, read };
}

/** @param {string} text @param {boolean} hasMap */
function placeOf(text, hasMap) {
  const [, latitude, longitude] = (COORDINATES.exec(text) ?? []).map(Number);
  if (longitude !== undefined) return { arrivalLocation: { latitude, longitude } };
  return hasMap ? { arrivalWaypoint: { placeId: text } } : { tags: [text] };
}

/** Google's amounts are whole, so the daemon counts a fraction in millionths. @param {string} type @param {number} amount */
function demand(type, amount) {
  return Number.isInteger(amount)
    ? [type, { amount }]
    : [`${type}/${MILLION}`, { amount: Math.round(amount * MILLION) }];
}

/** @param {Quote} quote */
function offered({ options, reasons = [], estimated }) {
  if (options.length === 0) {
    const lines = reasons.slice(0, MOST_REASONS).map(({ vehicle, reason }) => `${vehicle}: ${reason}`);
    if (reasons.length > lines.length) lines.push(`and ${reasons.length - lines.length} more`);
    return [
      element("h3", "warning", "No van can take it as the plan stands. If added, it may stay unplanned."),
      ...lines.map((line) => element("p", "", label(line))),
    ];
  }
  const radio = (/** @type {string} */ value) => input({ type: "radio", name: "van", value, checked: !value });
  return [
    element("h3", "", estimated ? "Quote, by straight lines for want of the road server" : "Quote"),
    choice(radio(""), "Let the plan choose"),
    ...options.map(({ vehicle, eta, addedCost }) =>
      choice(
        radio(vehicle),
        joined(`${vehicle} at ${clock(seconds(eta))}`, addedCost !== 0 && `costs ${addedCost.toFixed(2)} more`),
      ),
    ),
  ];
}
