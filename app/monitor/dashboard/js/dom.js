// Builds the page from nodes and text, never from markup.

/** @typedef {Node | string | null | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {Child[]} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  fill(element, ...children);
  return element;
}

/**
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.filter((child) => child !== null && child !== false));
}

/**
 * Like `fill`, but leaves equal content alone, and with it the focus and the selection.
 * @param {Element} element
 * @param {Child[]} children
 */
export function update(element, ...children) {
  const fresh = /** @type {Element} */ (element.cloneNode());
  fill(fresh, ...children);
  if (!fresh.isEqualNode(element)) element.replaceChildren(...fresh.childNodes);
}

/**
 * The page's policy forbids a `style` attribute, but allows this.
 * @template {HTMLElement} E
 * @param {E} element
 * @param {Partial<CSSStyleDeclaration>} style
 */
export function styled(element, style) {
  Object.assign(element.style, style);
  return element;
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @param {"good" | "warn" | "bad" | ""} tone
 * @param {string} headline
 * @param {Child[]} detail
 */
export function notice(tone, headline, ...detail) {
  return h("p", { class: `notice ${tone}` }, h("b", {}, headline), " ", h("span", {}, ...detail));
}

/** @param {[name: string, value: Child][]} entries those without a value are left out */
export function facts(entries) {
  const known = entries.filter(([, value]) => value);
  const pairs = known.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value)));
  return h("dl", { class: "facts" }, ...pairs);
}
