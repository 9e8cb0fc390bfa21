// Elements are built from nodes and strings only. No text is ever parsed as markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {Child[]} children
 */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  fill(made, ...children);
  return made;
}

/** @param {Element} parent @param {Child[]} children */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/** Someone else's text, kept from reordering what stands around it. @param {string} text */
export function label(text) {
  return element("bdi", "", text);
}

/** @param {string} className @param {() => void} act @param {Child[]} children */
export function button(className, act, ...children) {
  const made = element("button", className, ...children);
  made.type = "button";
  made.addEventListener("click", act);
  return made;
}

/** Changes what is in `parent`. If that takes the focus away, it goes to the button that reads the same, or else to `parent`. @param {HTMLElement} parent @param {() => void} change */
export function keepingFocus(parent, change) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  change();
  if (!focused || focused.isConnected) return;
  const title = (/** @type {Element} */ own) => (own.querySelector("bdi") ?? own).textContent;
  const twin = [...parent.querySelectorAll("button")].find((own) => title(own) === title(focused));
  parent.tabIndex = -1;
  (twin ?? parent).focus({ preventScroll: true });
}

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/** Shows lines of text beside the pointer; with none, hides them. @param {MouseEvent} event @param {string[]} lines */
export function showTip(event, lines) {
  const tip = byId("tip");
  tip.hidden = lines.length === 0;
  if (tip.hidden) return;
  fill(tip, ...lines.map(label));
  tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}
