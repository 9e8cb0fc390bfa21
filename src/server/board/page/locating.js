// Puts an address on the map: at a candidate, at another spelling, or where the dispatcher clicks.

import { ask, tell } from "./daemon.js";
import { action, attempt, field, input, openDialog } from "./dialog.js";
import { element, fill, label } from "./dom.js";

/** @import { AddressMatch, Location } from "./answers.js" */

/** Waits for a click on the map. @typedef {(picked: (location: Location, event: MouseEvent) => void) => void} Pick */

/** @param {string} address @returns {Promise<AddressMatch>} */
export function lookUp(address) {
  return ask(`v1/locate?address=${encodeURIComponent(address)}`);
}

/** @param {string} address @param {Pick} pick */
export async function askWhereItIs(address, pick) {
  const settle = async (/** @type {Location} */ { latitude, longitude }) =>
    (await tell({ type: "address_located", address, location: { latitude, longitude } })) ||
    "The address is remembered for later orders too.";
  const [spelling, list] = [input({ value: address, required: true }), element("ul", "events")];
  const search = async () => {
    const { candidates } = await lookUp(spelling.value);
    const rows = candidates.map((candidate) => {
      const choose = action("Choose", () => settle(candidate).finally(() => dialog.close()));
      choose.ariaLabel = `Choose ${candidate.label}`;
      const where = element("small", "", `${candidate.latitude.toFixed(5)}, ${candidate.longitude.toFixed(5)}`);
      return element("li", "", label(candidate.label), where, choose);
    });
    fill(list, ...rows, rows.length === 0 && element("li", "faint", "The map has nothing like it."));
    return false;
  };
  const click = action("Click the map…", () => {
    dialog.close();
    pick((location, event) => attempt(event, () => settle(location)));
  });
  await search();
  const { dialog } = openDialog(`Where is ${address}?`, [field("Search for", spelling), list, click], {
    text: "Search",
    work: search,
  });
}
