// The table of validators. Rows are kept and updated, so focus and selection survive each block.

/** @import { Alert, Chain, Validator } from "./types" */
import { byId, fill, h, update } from "./dom.js";
import { percent, slashLink, tokens, whole } from "./format.js";
import { dot, ranked } from "./palette.js";
import { Strip } from "./strip.js";

const filter = /** @type {HTMLInputElement} */ (byId("filter"));

/** @type {{ order: string, rows: Row[] }} */
let table = { order: "", rows: [] };

class Row {
  #status = h("td");
  #strip = new Strip();
  #figures = ["Share", "Stake", "Rewards", "Missed"].map((label) =>
    h("td", { class: "number", "data-label": label }),
  );

  /** @param {Validator & { colour: string }} validator */
  constructor({ name, address, colour }) {
    const short = h("code", { title: address }, address.slice(0, 8));
    const head = h("th", { scope: "row" }, dot(colour), h("b", {}, name), short);
    this.keywords = `${name} ${address}`.toLowerCase();
    this.element = h("tr", {}, head, this.#status, ...this.#figures, h("td", {}, this.#strip.element));
  }

  /**
   * @param {Validator} validator
   * @param {number} stripEnd
   * @param {boolean} alerted whether it has an alert for missed blocks
   */
  show(validator, stripEnd, alerted) {
    const { share, stake, rewards, missed, strip, slashed_at } = validator;
    const texts = [percent(share), tokens(stake), tokens(rewards), whole(missed)];
    [share, stake, rewards, `of the last ${strip.length} blocks`].forEach((title, index) => {
      update(this.#figures[index], texts[index]);
      this.#figures[index].title = title;
    });
    update(this.#status, badge(validator, alerted));
    this.element.classList.toggle("slashed", slashed_at !== null);
    this.#strip.show(strip, stripEnd);
  }
}

/**
 * @param {Chain} chain
 * @param {Alert[]} alerts
 */
export function showValidators(chain, alerts) {
  const validators = ranked(chain).sort((a, b) => Number(b.share) - Number(a.share));
  // Only a slash changes the order.
  const order = `${chain.fingerprint} ${chain.slashes.length}`;
  if (table.order !== order) {
    table = { order, rows: validators.map((one) => new Row(one)) };
    fill(byId("validator-rows"), ...table.rows.map((row) => row.element));
    applyFilter();
  }
  const missing = alerts.filter(({ alert }) => alert === "missed-blocks").map((one) => one.address);
  const end = chain.strip_end ?? 0;
  validators.forEach((one, rank) => table.rows[rank].show(one, end, missing.includes(one.address)));

  const range = `Blocks ${whole(end - validators[0].strip.length + 1)} to ${whole(end)}`;
  update(byId("strip-range"), end > 0 ? range : "Recent blocks");
}

/**
 * @param {Validator} validator
 * @param {boolean} alerted
 */
function badge(validator, alerted) {
  if (validator.slashed_at !== null) {
    return h("a", { class: "badge bad", href: slashLink(validator) }, "Slashed");
  }
  // An alert may be limited to some validators; the table tells of them all.
  const missing = alerted || /a{3}$/i.test(validator.strip);
  return h("span", { class: `badge ${missing ? "warn" : "good"}` }, missing ? "Missing" : "Active");
}

function applyFilter() {
  const wanted = filter.value.trim().toLowerCase();
  for (const row of table.rows) row.element.hidden = !row.keywords.includes(wanted);
  const matches = table.rows.filter((row) => !row.element.hidden).length;
  update(byId("row-count"), whole(matches));
  byId("no-match").hidden = matches > 0;
}

filter.addEventListener("input", applyFilter);
