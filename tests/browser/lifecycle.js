// Follows the validator "newcomer" from joining to its slash, and then reads that block's proofs.
// Argument: the monitor's URL. Each line printed is a cue for the test that runs this.

import assert from "node:assert/strict";
import { row, withDashboard } from "./browser.js";

const DATE = /\d{4}-\d\d-\d\d \d\d:\d\d:\d\d UTC/;

await withDashboard(process.argv[2], { viewport: { width: 360, height: 740 } }, async (page) => {
  page.setDefaultTimeout(90_000);
  const fact = (name, value) => page.locator("article:visible .facts div", { hasText: new RegExp(`^${name}${value}`) });
  const event = (name) => page.locator("#events li", { hasText: name }).getByText(DATE);
  const fits = async () => assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));

  console.log("let it join");
  await row(page, "newcomer").getByText("Active").waitFor();
  await row(page, "newcomer").getByRole("link", { name: "newcomer" }).press("Enter");
  await page.getByRole("heading", { name: "newcomer" }).waitFor();
  await event("Began to join").waitFor();
  await event("Entered the set").waitFor();
  await fact("Commission", String.raw`\d`).waitFor();
  await fact("Proofs", "[1-9]").waitFor();
  await fact("Proposals", "[1-9]").waitFor();
  await page.locator("#validator-legend", { hasText: /newcomer [1-9]/ }).waitFor();
  await page.locator("#delegators tr", { hasText: "operator" }).waitFor();

  console.log("delegate to it");
  await page.locator("#delegator-count", { hasText: /^2$/ }).waitFor();
  await fits();

  console.log("slash it");
  await event("Slashed").waitFor();
  await fact("Share", "0.00%").waitFor();
  await fact("Stake", "0.00$").waitFor();
  await page.locator("#events").getByRole("link", { name: "Slashed" }).click();
  await page.getByRole("heading", { name: "newcomer was slashed for double-vote" }).waitFor();

  await fact("In block", "").getByRole("link").click();
  await page.getByText("newcomer was convicted of double-vote here.").waitFor();
  const messages = page.locator("#block .messages tbody tr");
  for (const type of ["proposal", "prevote"]) await messages.filter({ hasText: type }).first().waitFor();
  await messages.getByText("Proven").first().waitFor();
  await messages.locator("summary").first().press("Enter");
  await messages.getByText(/Prevotes of round \d+: .*node\d/).waitFor();
  await fits();
});
