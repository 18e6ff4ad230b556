// Shares and stakes before and after a slash.

/** @import { Effect, Pair } from "./types" */
import { facts, h, styled } from "./dom.js";
import { percent, tokens, validatorLink, whole } from "./format.js";
import { aligned, figure, table } from "./table.js";

/** @param {Effect} effect */
export function effectView(effect) {
  const largest = Math.max(...effect.validators.flatMap(({ share }) => share.map(Number)));
  /** @param {string} share */
  const bar = (share) => styled(h("i"), { width: `${(100 * Number(share)) / largest}%` });

  const slashedFirst = effect.validators.toSorted((a, b) => Number(b.slashed) - Number(a.slashed));
  const amounts = aligned(effect.validators.flatMap(({ stake }) => stake));
  const width = Math.max(...effect.validators.map(({ stake }) => amounts(stake[1]).length));
  const rows = slashedFirst.map((one) =>
    h(
      "tr",
      one.slashed ? { class: "slashed" } : {},
      h("th", { scope: "row" }, h("a", { href: validatorLink(one), class: "plain" }, one.name)),
      figure(one.share[1], change(one.share, percent, "100.00%".length)),
      figure(one.stake[1], change(one.stake, amounts, width)),
      h("td", { class: "bars", "aria-hidden": "true" }, ...one.share.map(bar)),
    ),
  );

  const totals = facts([
    ["Total stake", change(effect.total_stake, tokens)],
    ["Reward per block", change(effect.reward_per_block, tokens)],
    ["Validators that could halt the chain", change(effect.validators_to_halt, whole)],
  ]);
  return [totals, table("Before and after", ["Validator", ">Share", ">Stake", ""], rows, "effect")];
}

/**
 * @template T
 * @param {Pair<T>} pair
 * @param {(value: T) => string} format
 * @param {number} width of the second value, in digits, so that the first lines up too
 */
function change([before, after], format, width = 0) {
  const from = h("span", {}, `${format(before)} →`);
  return h("span", { class: "change" }, from, " ", styled(h("b", {}, format(after)), { minWidth: `${width}ch` }));
}
