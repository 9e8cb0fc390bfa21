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
export function isolated(text) {
  return element("bdi", "", text);
}

/** @param {string} className @param {string} text @param {() => void} onclick */
export function button(className, text, onclick) {
  return Object.assign(element("button", className, text), { type: "button", onclick });
}

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}
