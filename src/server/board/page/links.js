// A driver's link, as a QR code and as text.

import { ask } from "./daemon.js";
import { action, field, input, openDialog } from "./dialog.js";
import { element, fill } from "./dom.js";

/** @import { Link } from "./answers.js" */

const SVG = "http://www.w3.org/2000/svg";

/** @param {Link} link */
export function qrCode({ qr }) {
  const [picture, path] = [document.createElementNS(SVG, "svg"), document.createElementNS(SVG, "path")];
  const attributes = { class: "qr", role: "img", "aria-label": "QR code", viewBox: `0 0 ${qr.size} ${qr.size}` };
  for (const [name, value] of Object.entries(attributes)) picture.setAttribute(name, value);
  path.setAttribute("d", qr.path);
  picture.append(path);
  return picture;
}

/** @param {Link | undefined} link */
export function linkWarning(link) {
  return link?.warning && element("p", "warning", `The QR code will not work: ${link.warning}.`);
}

/** @param {string} vehicle @param {string} draft @param {() => void} revoked */
export async function showLink(vehicle, draft, revoked) {
  const path = `v1/drivers/link?label=${encodeURIComponent(vehicle)}${draft && `&date=${draft}`}`;
  const [picture, text, done] = [element("div", ""), input({ readOnly: true }), element("p", "faint")];
  done.role = "status";
  const show = (/** @type {Link} */ link) => {
    fill(picture, qrCode(link), linkWarning(link));
    text.value = link.url;
  };
  show(await ask(path));
  const copy = action("Copy", () => {
    text.select();
    // The newer clipboard interface is missing from a page that is served over plain HTTP.
    if (!document.execCommand("copy")) throw new Error("The browser does not allow it. Copy the selected text.");
    done.textContent = "Copied.";
  });
  const revoke = action("Revoke", async () => {
    show(await ask(path, { method: "DELETE" }));
    done.textContent = "The old link and its printed code no longer work. This is the new one.";
    revoked();
  });
  const link = field(`Opens this van's route for ${draft || "today"}`, text);
  openDialog(`Driver's link for ${vehicle}`, [picture, link, element("div", "actions", copy, revoke), done]);
}
