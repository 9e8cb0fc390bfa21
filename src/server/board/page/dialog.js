// Asks the dispatcher for what an action needs, and shows how it went at the place where it was made.

import { button, byId, element, label } from "./dom.js";

/** @import { Child } from "./dom.js" */

/** Fails with the cause of a refusal. A text that it gives is a remark to be shown. @typedef {() => unknown} Work */

const GAP_PIXELS = 6;

/** Shows a text under a box of the screen until the next click or Escape. @param {DOMRect} box @param {string} text @param {boolean} isRefusal */
function notify(box, text, isRefusal) {
  const notice = byId("notice");
  Object.assign(notice, { textContent: text, className: isRefusal ? "refusal" : "" });
  notice.showPopover();
  const within = (/** @type {number} */ wanted, /** @type {number} */ room) =>
    `${Math.max(GAP_PIXELS, Math.min(wanted, room - GAP_PIXELS))}px`;
  notice.style.left = within(box.left, innerWidth - notice.offsetWidth);
  notice.style.top = within(box.bottom + GAP_PIXELS, innerHeight - notice.offsetHeight);
}

/** Does the work, and shows a refusal or a remark beside the control or the pointer. @param {HTMLElement | MouseEvent} origin @param {Work} work */
export async function attempt(origin, work) {
  const control = origin instanceof HTMLElement ? origin : undefined;
  // A disabled control would lose the focus.
  if (control?.ariaBusy) return;
  // The next plan may replace the control before the answer has come.
  const box = origin instanceof HTMLElement ? origin.getBoundingClientRect() : new DOMRect(origin.x, origin.y, 0, 12);
  const inDialog = () => control?.closest("dialog[open]")?.querySelector(".refusal");
  const say = (/** @type {string} */ text, /** @type {boolean} */ isRefusal) => {
    const line = inDialog();
    line?.replaceChildren(text);
    if (line) line.scrollIntoView({ block: "nearest" });
    else notify(box, text, isRefusal);
  };
  inDialog()?.replaceChildren();
  byId("notice").hidePopover();
  control?.setAttribute("aria-busy", "true");
  try {
    const remark = await work();
    if (remark && typeof remark === "string") say(remark, false);
  } catch (error) {
    say(error instanceof Error ? error.message : `${error}`, true);
  }
  control?.removeAttribute("aria-busy");
}

/** @param {string} text @param {Work} work */
export function action(text, work) {
  const made = button("", () => attempt(made, work), text);
  return made;
}

/**
 * @param {string} title
 * @param {Child[]} children
 * @param {{text: string, work: Work}} [confirm] What Enter does. The dialog then closes, unless that fails or gives false.
 */
export function openDialog(title, children, confirm) {
  const submit = element("button", "primary", confirm?.text);
  const close = button("", () => dialog.close(), "Close");
  const refusal = Object.assign(element("p", "refusal"), { role: "alert" });
  const footer = element("footer", "", refusal, confirm && submit, close);
  const form = element("form", "", element("h2", "", label(title)), ...children, footer);
  const dialog = Object.assign(element("dialog", "", form), { ariaLabel: title });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(submit, async () => {
      const outcome = await confirm?.work();
      if (confirm && outcome !== false) dialog.close();
      return outcome;
    });
  });
  dialog.addEventListener("close", () => {
    const isFocusLost = document.activeElement === document.body || dialog.contains(document.activeElement);
    dialog.remove();
    // A new plan has replaced the button that opened it.
    if (isFocusLost) byId("detail").focus({ preventScroll: true });
  });
  document.body.append(dialog);
  dialog.showModal();
  return { dialog, submit };
}

/** @param {Record<string, string | boolean>} [properties] @returns {HTMLInputElement} */
export function input(properties) {
  return Object.assign(element("input", ""), properties);
}

/** @param {string[][]} options Each a value and its text. */
export function select(options) {
  return element("select", "", ...options.map(([value, text]) => new Option(text, value)));
}

/** @param {string} caption @param {HTMLElement} control */
export function field(caption, control, className = "") {
  control.ariaLabel = caption;
  return element("label", `field ${className}`, element("small", "", label(caption)), control);
}

/** A checkbox or a radio button, with its text. @param {HTMLInputElement} control @param {string} text */
export function choice(control, text) {
  return element("label", "choice", control, label(text));
}
