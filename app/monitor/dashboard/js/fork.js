// A fork: its sides, its culprits, and what to do next. It needs no node, and so no chain.

/** @import { Culprits, Fork } from "./types" */
import { byId, h, notice, update } from "./dom.js";
import { percent, whole } from "./format.js";

/** @param {Fork} fork */
export const forkHeadline = ({ height, is_first }) => `The chain has forked at height ${whole(height)}${is_first ? "" : " or earlier"}`;

/** @param {Fork | null} fork */
export function showFork(fork) {
  byId("fork").hidden = !fork;
  if (!fork) return;
  const { height, sides, guilty, would_be_guilty, next_step } = fork;
  /** @type {(file: string) => HTMLElement} */
  const download = (file) => h("a", { class: "button", href: `api/fork/${file}`, download: "" }, `Download the ${file}`);
  const convicts = guilty.validators.length > 0;
  const rule = "They precommitted on both sides, which the protocol of this height does not punish.";
  update(
    byId("fork"),
    h("h2", {}, `Over two thirds of the power signed each of these blocks at height ${whole(height)}`),
    h("ul", { class: "pair" }, ...sides.map(side)),
    ...(convicts ? culprits("bad", "Guilty", guilty) : [nobody(fork)]),
    ...culprits("warn", "Protocol 3 would convict", would_be_guilty, rule),
    h("p", {}, h("b", {}, "Next: "), ...next_step.split("`").map((part, place) => (place % 2 ? h("code", {}, part) : part))),
    h("div", { class: "actions" }, convicts && download("evidence"), download("commits")),
  );
}

/** @param {Fork["sides"][number]} side */
function side({ block, round, has_child, nodes }) {
  const facts = [`Decided in round ${round}`, has_child ? "has a committed child" : "no child seen"];
  return h("li", {}, h("code", {}, block), h("small", {}, facts.join(" · ")), h("small", {}, nodes.join(", ")));
}

/** @param {Fork} fork */
function nobody({ is_first, is_final }) {
  const waits = is_first && !is_final && "The monitor keeps looking for a committed child on each side.";
  return notice("warn", "These commits convict nobody.", waits);
}

/** @type {(tone: "bad" | "warn", headline: string, culprits: Culprits, note?: string) => HTMLElement[]} */
function culprits(tone, headline, { share, validators }, note = "") {
  if (validators.length === 0) return [];
  const items = validators.map((one) => h("li", {}, h("b", { title: one.address }, one.name), ` (${percent(one.share)}) ${one.deed}.`));
  const list = h("ul", { class: "culprits scroll", tabindex: "0", "aria-label": headline }, ...items);
  return [notice(tone, `${headline}: ${percent(share)} of the power.`, note), list];
}
