// The questions that Failed and Running late ask.

import { button, byId, element, fill, isolated } from "./dom.js";
import { joined, orderLabel } from "./words.js";

/** @import { Child } from "./dom.js" */
/** @import { Stop } from "./stops.js" */

const REASONS = ["Nobody there", "Closed", "Refused", "Address not found", "Damaged"];
const MOST_REASON_LETTERS = 200;
const DELAY_MINUTES = [5, 10, 15, 30, 45, 60];

const dialog = /** @type {HTMLDialogElement} */ (byId("dialog"));

/** @param {string} question @param {Child[]} children */
function ask(question, ...children) {
  const heading = Object.assign(element("h2", "", question), { id: "question", tabIndex: -1, autofocus: true });
  const cancel = button("plain", "Cancel", () => dialog.close());
  fill(dialog, heading, ...children, cancel);
  dialog.showModal();
}

/** @param {Stop} stop @param {(failed: Stop, reason: string) => void} report */
export function askForReason(stop, report) {
  const boxes = stop.map(() => Object.assign(element("input", ""), { type: "checkbox", checked: true }));
  const choices = stop.map((work, index) =>
    element("label", "", boxes[index], isolated(joined(orderLabel(work), work.displayName))),
  );
  const other = Object.assign(element("input", ""), { placeholder: "Another reason", maxLength: MOST_REASON_LETTERS });
  other.ariaLabel = other.placeholder;
  const problem = Object.assign(element("p", "alarm"), { role: "alert" });
  const answer = (/** @type {string} */ reason) => {
    const failed = stop.filter((_, index) => boxes[index].checked);
    if (failed.length === 0) return fill(problem, "Tick the orders that failed.");
    if (!reason) return fill(problem, "Choose a reason, or write one.");
    dialog.close();
    report(failed, reason);
  };
  other.onkeydown = (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    // Else the key would also press the button that gets the focus back.
    event.preventDefault();
    answer(other.value.trim());
  };
  const send = button("", "Send", () => answer(other.value.trim()));
  ask(
    stop.length > 1 ? "Which failed, and why?" : "Why did it fail?",
    stop.length > 1 ? element("div", "", ...choices) : element("p", "", isolated(orderLabel(stop[0]))),
    element("div", "choices", ...REASONS.map((reason) => button("", reason, () => answer(reason)))),
    element("div", "other", other, send),
    problem,
  );
}

/** @param {(minutes: number) => void} report */
export function askForDelay(report) {
  const choice = (/** @type {number} */ minutes) =>
    button("", `${minutes} min`, () => {
      dialog.close();
      report(minutes);
    });
  ask("How much later than planned?", element("div", "choices", ...DELAY_MINUTES.map(choice)));
}
