// Shares and stakes before and after a slash.

/** @import { Effect, Pair } from "./types" */
import { facts, h, styled } from "./dom.js";
import { percent, tokens, whole } from "./format.js";

/** @param {Effect} effect */
export function effectView(effect) {
  const largest = Math.max(...effect.validators.flatMap(({ share }) => share.map(Number)));
  /** @param {string} share */
  const bar = (share) => styled(h("i"), { width: `${(100 * Number(share)) / largest}%` });

  const slashedFirst = effect.validators.toSorted((a, b) => Number(b.slashed) - Number(a.slashed));
  const rows = slashedFirst.map(({ name, slashed, share, stake }) =>
    h(
      "tr",
      slashed ? { class: "slashed" } : {},
      h("th", { scope: "row" }, name),
      h("td", { class: "number" }, change(share, percent)),
      h("td", { class: "number" }, change(stake, tokens)),
      h("td", { class: "bars", "aria-hidden": "true" }, ...share.map(bar)),
    ),
  );
  const figures = ["Share", "Stake"].map((name) => h("th", { scope: "col", class: "number" }, name));
  const head = h("tr", {}, h("th", { scope: "col" }, "Validator"), ...figures, h("td"));
  const table = h("table", { class: "effect" }, h("thead", {}, head), h("tbody", {}, ...rows));

  const totals = facts([
    ["Total stake", change(effect.total_stake, tokens)],
    ["Reward per block", change(effect.reward_per_block, tokens)],
    ["Validators that could halt the chain", change(effect.validators_to_halt, whole)],
  ]);
  const frame = { class: "scroll", tabindex: "0", role: "group", "aria-label": "Before and after" };
  return [totals, h("div", frame, table)];
}

/**
 * @template T
 * @param {Pair<T>} pair
 * @param {(value: T) => string} format
 */
function change([before, after], format) {
  const from = h("span", {}, `${format(before)} →`);
  return h("span", { class: "change" }, from, " ", h("b", {}, format(after)));
}
