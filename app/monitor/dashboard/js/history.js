// Shares and stakes over the chain's whole life, and a legend that reads them at the cursor.

/** @import { Chain, Corner, Validator } from "./types" */
import { Chart } from "./charts.js";
import { byId, h, update } from "./dom.js";
import { count, percent, toAmount, tokens, whole } from "./format.js";
import { COLOURS, dot, ranked } from "./palette.js";

/** Between the corners, so that the cursor has places to stop. */
const STOPS = 100;

/** @type {{ chain: Chain, points: Corner[], charts: Chart[] } | undefined} */
let shown;

/** @param {Chain} chain */
export function showHistory(chain) {
  if (shown?.chain.fingerprint !== chain.fingerprint) resetHistory();
  const [validators, points] = [ranked(chain), sample(chain.history)];
  const colours = validators.map((one) => one.colour);
  const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });
  const charts = shown?.charts ?? [
    new Chart(byId("share-chart"), colours, showLegend, {
      tick: (share) => `${compact.format(100 * share)}%`,
      guides: [[1 / 3, "⅓"], [1 / 2, "½"]],
    }),
    new Chart(byId("stake-chart"), colours, showLegend, { tick: compact.format, guides: [] }),
  ];
  shown = { chain, points, charts };

  const heights = points.map((point) => point.height);
  [shareAt, stakeAt].forEach((value, index) => {
    const lines = validators.map((one) => points.map((point) => value(one, point)));
    charts[index].show(heights, lines, chain.slashes);
  });
  showLegend();
}

/** The next `showHistory` draws new charts: for another chain, or in another theme. */
export function resetHistory() {
  shown?.charts.forEach((chart) => chart.destroy());
  shown = undefined;
}

/**
 * The corners, and evenly spaced heights on the straight lines between them.
 * @param {Corner[]} corners
 */
function sample(corners) {
  const step = Math.ceil((corners[corners.length - 1].height - corners[0].height) / STOPS);
  return corners.flatMap((from, index) => {
    const to = corners[index + 1];
    if (!to) return [from];
    const slope = (to.total_stake - from.total_stake) / (to.height - from.height);
    return Array.from({ length: Math.ceil((to.height - from.height) / step) }, (_, stop) => ({
      height: from.height + stop * step,
      total_stake: from.total_stake + stop * step * slope,
      surviving: from.surviving,
    }));
  });
}

/** @type {(validator: Validator, point: Corner) => number} */
const shareAt = ({ slashed_at, genesis_stake }, { height, surviving }) =>
  slashed_at !== null && slashed_at <= height ? 0 : genesis_stake / surviving;

/** @type {(validator: Validator, point: Corner) => number} */
const stakeAt = (validator, point) => shareAt(validator, point) * point.total_stake;

function showLegend() {
  if (!shown) return;
  const { chain, points, charts } = shown;
  const point = points[charts[0].cursor ?? points.length] ?? points[points.length - 1];
  const validators = ranked(chain);
  const entries = validators.slice(0, COLOURS).map((one) => {
    // The nudge keeps a float such as 0.28999… from being rounded down.
    const [share, stake] = [shareAt, stakeAt].map((at) => toAmount(at(one, point) * (1 + 1e-15)));
    const values = ` ${percent(share)} · ${tokens(stake)}`;
    return h("span", {}, dot(one.colour), h("b", {}, one.name), values);
  });
  const rest = validators.slice(COLOURS);
  const others = rest.length > 0 && h("span", {}, dot(rest[0].colour), count(rest.length, "other"));
  update(byId("legend"), h("span", {}, `At height ${whole(point.height)}:`), ...entries, others);
}

byId("charts").addEventListener("keydown", (event) => {
  if (!shown) return;
  const last = shown.points.length - 1;
  const now = shown.charts[0].cursor ?? last;
  const stop = { ArrowLeft: now - 1, ArrowRight: now + 1, Home: 0, End: last }[event.key];
  if (stop === undefined) return;
  event.preventDefault();
  shown.charts.forEach((chart) => chart.point(Math.min(Math.max(stop, 0), last)));
});
byId("charts").addEventListener("blur", () => shown?.charts.forEach((chart) => chart.point(null)));
