// Says whether the page can be trusted: the connection, the nodes, and any outage.

/** @import { Node, Overview } from "./types" */
import { byId, h, update } from "./dom.js";
import { sentence, whole } from "./format.js";

const TONES = { active: "good", standby: "", connecting: "", down: "bad" };

/** @param {Overview} overview */
export function showStatus(overview) {
  const { nodes, alerts, chain } = overview;
  update(byId("chain-id"), chain?.id ?? "");
  update(byId("nodes"), ...nodes.map(nodeItem));

  const active = nodes.find((node) => node.state === "active");
  if (nodes.every((node) => node.state === "down")) {
    const headline = nodes.length === 1 ? "The node is unreachable" : "Every node is unreachable";
    const causes = nodes.map((node) => sentence(node.error ?? "")).join(" ");
    show(overview, "Unreachable", "bad", [headline, causes]);
  } else if (!active) show(overview, "Connecting", "");
  else if (alerts.some(({ alert }) => alert === "chain-stalled")) show(overview, "Stalled", "bad");
  else if (active.catching_up) show(overview, "Catching up", "warn");
  else show(overview, "Live", "good");
}

/** @param {Overview | undefined} last */
export function showMonitorLost(last) {
  update(byId("nodes"));
  show(last, "Unreachable", "bad", ["The monitor is unreachable", "Its process or the network is down."]);
}

/**
 * @param {Overview | undefined} overview
 * @param {string} state
 * @param {string} tone
 * @param {[headline: string, cause: string]} [outage]
 */
function show(overview, state, tone, outage) {
  const chain = overview?.chain;
  update(byId("connection"), state);
  byId("connection").className = `badge ${tone}`;
  document.title = [tone === "bad" && state, chain?.id, "Tenderstake"].filter(Boolean).join(" · ");
  document.body.classList.toggle("stale", outage !== undefined);

  const asOf = chain ? ` This page shows height ${whole(chain.height)}.` : "";
  const banner = outage ? [h("strong", {}, outage[0]), `${outage[1]}${asOf} Retrying.`] : [];
  update(byId("outage"), ...banner);
}

/** @param {Node} node */
function nodeItem({ url, state, error }) {
  const badge = h("span", { class: `badge ${TONES[state]}` }, state);
  return h("li", error ? { title: error } : {}, badge, ` ${url}`);
}
