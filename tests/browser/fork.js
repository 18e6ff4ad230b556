// On a phone: a signal, a block that is not yet final, a fork by 40%, and the slash of its culprits.
// Argument: the monitor's URL. Each line printed is a cue for the test that runs this.

import assert from "node:assert/strict";
import { withDashboard } from "./browser.js";

await withDashboard(process.argv[2], { viewport: { width: 390, height: 844 } }, async (page) => {
  page.setDefaultTimeout(60_000);
  const open = (path) => page.evaluate(`location.hash = "#/${path}"`);
  const fits = async () => assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"));
  const fork = page.locator("#fork");

  await page.locator("#upgrade").getByText(/29\.00% of the power has signalled.*55\.00% more/).waitFor();
  assert.equal(await fork.isVisible(), false);
  await open("block/2");
  await page.getByText("Not final yet").waitFor();

  console.log("fork");
  await page.getByRole("alert").getByText("The chain has forked at height 3").waitFor();
  await page.locator("#block").getByText("Final", { exact: true }).waitFor();
  await open("block/3");
  await page.locator("#block").getByText("Forked", { exact: true }).waitFor();
  await page.getByRole("link", { name: "See the fork" }).click();
  await fork.getByText("These commits convict nobody.").waitFor();

  console.log("commit a child on each side");
  await fork.getByText("Guilty: 40.00% of the power.").waitFor();
  const [largest, hostile] = await fork.locator(".culprits b").allTextContents();
  assert.ok(largest === "node1" && hostile.startsWith("<script>"));
  await fork.getByText("tenderstake genesis export --evidence").waitFor();
  await fits();

  const saved = page.waitForEvent("download");
  await fork.getByRole("link", { name: "Download the evidence" }).click();
  await page.getByLabel("Evidence file").setInputFiles(await (await saved).path());
  const verdict = page.locator("#verdict");
  await verdict.getByText("Guilty: node1, of double-vote.").waitFor();
  await verdict.getByRole("button", { name: "Submit and slash" }).click();
  await verdict.getByRole("link", { name: "See the slash" }).last().click();
  await page.locator("#slash").getByText("precommits only blocks that have the same parent").waitFor();
  assert.deepEqual(await page.locator("#slash tr.conflict th").allTextContents(), ["Parent"]);
  await fits();
});
