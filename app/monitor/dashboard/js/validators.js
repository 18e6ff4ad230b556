// The table of validators. Rows are kept and updated, so focus and selection survive each block.

/** @import { Amount, Chain, Validator } from "./types" */
import { byId, fill, h, update } from "./dom.js";
import { percent, slashLink, validatorLink, whole } from "./format.js";
import { dot, ranked } from "./palette.js";
import { Strip } from "./strip.js";
import { aligned, makeSortable, sortRows } from "./table.js";

const filter = /** @type {HTMLInputElement} */ (byId("filter"));
const table = /** @type {HTMLTableElement} */ (byId("validators"));

/** @type {Map<string, Row>} */
const rows = new Map();
let fingerprint = "";

class Row {
  keywords = "";
  #head = h("th", { scope: "row" });
  #status = h("td");
  #strip = new Strip();
  #figures = ["Share", "Stake", "Rewards", "Missed"].map((label) =>
    h("td", { class: "number", "data-label": label }),
  );
  element = h("tr", {}, this.#head, this.#status, ...this.#figures, h("td", {}, this.#strip.element));

  /**
   * @param {Validator & { colour: string }} validator
   * @param {number} stripEnd
   * @param {Record<"stake" | "rewards", (amount: Amount) => string>} formats
   */
  show(validator, stripEnd, formats) {
    const { name, address, operator, colour, share, stake, rewards, missed, status } = validator;
    const link = h("a", { href: validatorLink(validator), class: "plain" }, h("b", {}, name));
    update(this.#head, dot(colour), link, " ", h("code", { title: address }, address.slice(0, 8)));
    this.keywords = `${name} ${address} ${operator}`.toLowerCase();

    const texts = [percent(share), formats.stake(stake), formats.rewards(rewards), whole(missed)];
    [share, stake, rewards, String(missed)].forEach((value, index) => {
      update(this.#figures[index], texts[index]);
      this.#figures[index].title = this.#figures[index].dataset.value = value;
    });
    update(this.#status, badge(validator));
    this.element.classList.toggle("outside", status !== "active");
    this.#strip.show(validator, stripEnd);
  }
}

/** @param {Chain} chain */
export function showValidators(chain) {
  if (fingerprint !== chain.fingerprint) {
    fingerprint = chain.fingerprint;
    rows.clear();
    fill(byId("validator-rows"));
  }
  const validators = ranked(chain);
  const end = chain.strip_end ?? 0;
  const formats = {
    stake: aligned(validators.map((one) => one.stake)),
    rewards: aligned(validators.map((one) => one.rewards)),
  };
  const elements = validators.map((one) => {
    const row = rows.get(one.address) ?? new Row();
    rows.set(one.address, row);
    row.show(one, end, formats);
    return row.element;
  });
  sortRows(table, elements);
  applyFilter();

  const range = `Blocks ${whole(end - validators[0].strip.length + 1)} to ${whole(end)}`;
  update(byId("strip-range"), end > 0 ? range : "Recent blocks");
}

/** @param {Validator} validator */
export function badge(validator) {
  const { status, missing } = validator;
  if (status === "slashed") return h("a", { class: "badge bad", href: slashLink(validator) }, "Slashed");
  if (status === "jailed") return h("span", { class: "badge warn" }, "Jailed");
  if (status === "joining") return h("span", { class: "badge" }, "Joining");
  if (status === "inactive") return h("span", { class: "badge" }, "Inactive");
  return h("span", { class: `badge ${missing ? "bad" : "good"}` }, missing ? "Missing" : "Active");
}

function applyFilter() {
  const wanted = filter.value.trim().toLowerCase();
  for (const row of rows.values()) row.element.hidden = !row.keywords.includes(wanted);
  const matches = [...rows.values()].filter((row) => !row.element.hidden).length;
  update(byId("row-count"), whole(matches));
  byId("no-match").hidden = matches > 0;
}

filter.addEventListener("input", applyFilter);
makeSortable(table);
