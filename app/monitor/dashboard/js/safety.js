// The safety margins: the largest share against a third and a half, and who could halt the chain.

/** @import { Chain } from "./types" */
import { byId, h, styled, update } from "./dom.js";
import { percent } from "./format.js";
import { ranked } from "./palette.js";

const MOST_NAMES = 4;

/** @param {Chain} chain */
export function showSafety(chain) {
  const { largest_share, halting, deciding } = chain.margins;
  const largest = Number(largest_share);
  const tone = largest >= 1 / 2 ? "bad" : halting.length === 1 ? "warn" : "good";
  byId("largest").className = byId("halting").className = tone;

  /** @type {(limit: number, name: string) => string} */
  const distance = (limit, name) => {
    const points = Math.abs(100 * (limit - largest)).toFixed(2);
    return `${points} points ${largest < limit ? "under" : "over"} ${name}`;
  };
  update(byId("largest"), percent(largest_share));
  update(byId("headroom"), distance(1 / 3, "a third"), h("br"), distance(1 / 2, "a half"));

  const names = halting.slice(0, MOST_NAMES).map((index) => chain.validators[index].name);
  if (halting.length > MOST_NAMES) names.push(`${halting.length - MOST_NAMES} more`);
  const who = new Intl.ListFormat("en-GB").format(names);
  update(byId("halting"), String(halting.length));
  update(byId("halting-names"), who, h("br"), `${deciding} could decide blocks alone`);

  const standing = ranked(chain).filter((one) => one.slashed_at === null);
  const segments = standing.map(({ name, share, colour }) => {
    const segment = h("i", { title: `${name}: ${percent(share)}` });
    return styled(segment, { width: `${100 * Number(share)}%`, background: colour });
  });
  update(byId("share-bar"), ...segments);
}
