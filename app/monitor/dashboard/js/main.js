// Wires the views to the monitor's reports, and to the address bar.

/** @import { Overview } from "./types" */
import { follow } from "./api.js";
import { showBlock } from "./block.js";
import { byId } from "./dom.js";
import { setUpEvidence } from "./evidence.js";
import { showFork } from "./fork.js";
import { overviewHistory, showOverview, showPace } from "./overview.js";
import { showSlash } from "./slash.js";
import { showMonitorLost, showStatus } from "./status.js";
import { setUpTheme } from "./theme.js";
import { showValidator, validatorHistory } from "./validator.js";

const PAGES = ["overview", "slash", "validator", "block"];

/** @type {Overview | undefined} */
let latest;
/** @type {string | undefined} */
let routed;

function render() {
  const chain = latest?.chain;
  const [, page = "overview", subject = ""] = location.hash.match(/^#\/(slash|validator|block)\/(\w+)$/) ?? [];
  for (const id of PAGES) byId(id).hidden = !chain || id !== page;
  showFork(latest && (page === "overview" || !chain) ? latest.fork : null);
  if (!latest || !chain) return;
  if (page === "overview") showOverview(chain, latest.alerts);
  if (page === "validator") showValidator(chain, subject);
  if (page === "block") showBlock(chain, subject, latest.fork?.height);

  if (routed === location.hash) return;
  routed = location.hash;
  if (page === "slash") showSlash(subject);
  if (page !== "overview") {
    byId(page).focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  if (routed === "#/fork") scrollTo(0, 0);
  if (routed === "#/evidence") {
    byId("evidence").scrollIntoView();
    byId("evidence-text").focus();
  }
  // So that a link to a part of the overview works a second time.
  if (["#/fork", "#/evidence"].includes(routed)) history.replaceState(null, "", (routed = "#/"));
}

/** A chain that stands still sends no new overview, but its ages and its other reports change. */
function tick() {
  if (!latest?.chain || document.hidden) return;
  if (byId("overview").hidden) render();
  else showPace(latest.chain);
}

addEventListener("hashchange", render);
setUpEvidence();
setUpTheme(() => {
  [overviewHistory, validatorHistory].forEach((view) => view.reset());
  render();
});
setInterval(tick, 1000);
follow(
  (overview) => {
    latest = overview;
    showStatus(overview);
    render();
  },
  () => showMonitorLost(latest),
);
