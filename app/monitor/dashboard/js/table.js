// Tables that sort by any column, and columns whose decimals line up.

/** @import { Amount } from "./types" */
/** @import { Child } from "./dom.js" */
import { h } from "./dom.js";
import { fixed } from "./format.js";

const MOST_PLACES = 6;
const collator = new Intl.Collator("en", { numeric: true });

/**
 * A format with the same places for a whole column: enough for its smallest amount.
 * @param {Amount[]} amounts
 */
export function aligned(amounts) {
  const smallest = Math.min(...amounts.map(Number).filter((amount) => amount > 0));
  const places = smallest >= 1 ? 2 : Math.min(MOST_PLACES, 2 - Math.floor(Math.log10(smallest)));
  return (/** @type {Amount} */ amount) => fixed(amount, places);
}

/**
 * A cell that sorts by `value`; any other sorts by its text.
 * @param {Amount | number} value
 * @param {Child[]} children
 */
export const figure = (value, ...children) =>
  h("td", { class: "number", "data-value": String(value) }, ...children);

/**
 * @param {string} label for a screen reader
 * @param {string[]} headings one that starts with ">" stands over figures
 * @param {HTMLTableRowElement[]} rows
 */
export function table(label, headings, rows, className = "") {
  const cells = headings.map((name) =>
    name === "" ? h("td") : h("th", { scope: "col", class: name[0] === ">" ? "number" : "" }, name.replace(/^>/, "")),
  );
  const head = h("thead", {}, h("tr", {}, ...cells));
  const element = h("table", { class: className }, head, h("tbody", {}, ...rows));
  makeSortable(element);
  return h("div", { class: "scroll", tabindex: "0", role: "group", "aria-label": label }, element);
}

/**
 * Turns each heading without an id into a button. Figures first fall, and words first rise.
 * @param {HTMLTableElement} element
 */
export function makeSortable(element) {
  const headings = [...element.querySelectorAll("thead th:not([id])")];
  for (const heading of headings) {
    const button = h("button", { type: "button", class: "sort" }, heading.textContent);
    heading.replaceChildren(button);
    button.addEventListener("click", () => {
      const falling = heading.ariaSort ? heading.ariaSort === "ascending" : heading.matches(".number");
      headings.forEach((other) => (other.ariaSort = null));
      heading.ariaSort = falling ? "descending" : "ascending";
      sortRows(element);
    });
  }
}

/**
 * Moves rows only if their order is wrong, since a row that moves loses the focus.
 * @param {HTMLTableElement} element
 * @param {HTMLTableRowElement[]} rows in the order that settles ties
 */
export function sortRows(element, rows = [...element.tBodies[0].rows]) {
  const heading = /** @type {HTMLTableCellElement | null} */ (element.querySelector("[aria-sort]"));
  const sign = heading?.ariaSort === "descending" ? -1 : 1;
  const sorted = heading
    ? rows.toSorted((a, b) => sign * compare(a.cells[heading.cellIndex], b.cells[heading.cellIndex]))
    : rows;
  const body = element.tBodies[0];
  sorted.forEach((row, place) => body.rows[place] !== row && body.insertBefore(row, body.rows[place] ?? null));
}

/** @type {(a: HTMLElement, b: HTMLElement) => number} */
const compare = (a, b) =>
  a.dataset.value !== undefined && b.dataset.value !== undefined
    ? Number(a.dataset.value) - Number(b.dataset.value)
    : collator.compare(a.textContent ?? "", b.textContent ?? "");
