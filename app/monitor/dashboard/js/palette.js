// A colour for each validator, the same in every view.

/** @import { Chain, Validator } from "./types" */
import { h, styled } from "./dom.js";

/** More colours than this cannot be told apart, so smaller validators share a grey. */
export const COLOURS = 8;

/**
 * The validators by falling genesis stake, an order that never changes.
 * @param {Chain} chain
 * @returns {(Validator & { colour: string })[]}
 */
export function ranked(chain) {
  return chain.validators
    .toSorted((a, b) => b.genesis_stake - a.genesis_stake)
    .map((one, rank) => ({ ...one, colour: `var(--series-${rank < COLOURS ? rank : "rest"})` }));
}

/** @param {string} colour */
export const dot = (colour) => styled(h("i", { class: "dot" }), { background: colour });

/**
 * A CSS colour as a canvas needs it: without variables, in the present theme.
 * @param {string} colour
 */
export function resolve(colour) {
  const probe = document.body.appendChild(styled(h("i"), { color: colour }));
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}
