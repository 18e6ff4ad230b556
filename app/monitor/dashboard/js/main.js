// Wires the views to the monitor's reports, and to the address bar.

/** @import { Overview } from "./types" */
import { follow } from "./api.js";
import { byId } from "./dom.js";
import { setUpEvidence } from "./evidence.js";
import { overviewHistory, showOverview, showPace } from "./overview.js";
import { showSlash } from "./slash.js";
import { showMonitorLost, showStatus } from "./status.js";
import { setUpTheme } from "./theme.js";

/** @type {Overview | undefined} */
let latest;
/** @type {string | undefined} */
let routed;

const openSlash = () => location.hash.match(/^#\/slash\/(\w+)$/)?.[1];

function render() {
  const chain = latest?.chain;
  const offender = openSlash();
  byId("overview").hidden = !chain || offender !== undefined;
  byId("slash").hidden = !chain || offender === undefined;
  if (!latest || !chain) return;
  if (!offender) showOverview(chain, latest.alerts);

  if (routed === location.hash) return;
  routed = location.hash;
  if (offender) showSlash(offender);
  if (routed === "#/evidence") {
    byId("evidence").scrollIntoView();
    byId("evidence-text").focus();
    // So that the link to here works a second time.
    history.replaceState(null, "", (routed = "#/"));
  }
}

addEventListener("hashchange", render);
setUpEvidence();
setUpTheme(() => {
  overviewHistory.reset();
  render();
});
setInterval(() => latest?.chain && showPace(latest.chain), 1000);
follow(
  (overview) => {
    latest = overview;
    showStatus(overview);
    render();
  },
  () => showMonitorLost(latest),
);
