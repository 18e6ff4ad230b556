// Shares and stakes over the chain's whole life, and a legend that reads them at the cursor.

/** @import { Chain, History, Slash } from "./types" */
import { history } from "./api.js";
import { Chart } from "./charts.js";
import { h, update } from "./dom.js";
import { count, percent, toAmount, tokens, validatorLink, whole } from "./format.js";
import { GREY, dot, ranked } from "./palette.js";

const SHORTEST_PAUSE_MS = 1000;
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 });

export class HistoryView {
  #frame;
  #legend;
  /** @type {{ chain: Chain, address?: string } | undefined} */
  #wanted;
  /** @type {{ subject: string, height: number, history: History } | undefined} */
  #loaded;
  #loading = false;
  /** @type {Chart[]} */
  #charts = [];
  #colours = "";

  /** @param {HTMLElement} section holds `.charts`, with two `.chart`s, and `.legend` */
  constructor(section) {
    this.#frame = /** @type {HTMLElement} */ (section.querySelector(".charts"));
    this.#legend = /** @type {HTMLElement} */ (section.querySelector(".legend"));
    this.#frame.addEventListener("keydown", (event) => this.#move(event));
    this.#frame.addEventListener("blur", () => this.#charts.forEach((chart) => chart.point(null)));
  }

  /**
   * @param {Chain} chain
   * @param {string} [address] without one, the largest validators
   */
  show(chain, address) {
    this.#wanted = { chain, address };
    if (this.#loaded?.subject !== this.#subject) this.reset();
    if (this.#charts.length === 0) this.#draw();
    this.#load();
  }

  /** The next `show` draws new charts: for another subject, or in another theme. */
  reset() {
    this.#charts.splice(0).forEach((chart) => chart.destroy());
    update(this.#legend);
  }

  get #subject() {
    return `${this.#wanted?.chain.fingerprint} ${this.#wanted?.address}`;
  }

  /** The larger the answer, the longer the pause before the next. */
  async #load() {
    const subject = this.#subject;
    if (this.#loading || !this.#wanted || !this.#frame.checkVisibility()) return;
    const { chain, address } = this.#wanted;
    if (this.#loaded?.subject === subject && this.#loaded.height === chain.height) return;
    this.#loading = true;
    const answer = await history(address).catch(() => undefined);
    if (answer) this.#loaded = { subject, height: chain.height, history: answer };
    this.#draw();
    const points = answer ? answer.heights.length * answer.lines.length : 0;
    await new Promise((resume) => setTimeout(resume, Math.max(SHORTEST_PAUSE_MS, points)));
    this.#loading = false;
    this.#load();
  }

  /** Each line with its validator, the coloured last, so that they are drawn on top. */
  #lines() {
    if (!this.#wanted || this.#loaded?.subject !== this.#subject) return [];
    const { lines } = this.#loaded.history;
    const alone = this.#wanted.address !== undefined;
    return ranked(this.#wanted.chain).reverse().flatMap((one) => {
      const line = lines.find(({ address }) => address === one.address);
      const colour = alone && one.colour === GREY ? "var(--accent)" : one.colour;
      return line ? { ...line, name: one.name, colour } : [];
    });
  }

  #draw() {
    const lines = this.#lines();
    if (lines.length === 0 || !this.#loaded || !this.#wanted) return;
    const colours = lines.map((line) => line.colour);
    if (this.#colours !== colours.join()) this.reset();
    this.#colours = colours.join();
    if (this.#charts.length === 0) {
      const [shares, stakes] = /** @type {NodeListOf<HTMLElement>} */ (this.#frame.querySelectorAll(".chart"));
      const pointed = () => this.#showLegend();
      this.#charts = [
        new Chart(shares, colours, pointed, {
          tick: (share) => `${compact.format(100 * share)}%`,
          guides: [[1 / 3, "⅓"], [1 / 2, "½"]],
        }),
        new Chart(stakes, colours, pointed, { tick: compact.format, guides: [] }),
      ];
    }
    const { heights } = this.#loaded.history;
    const { chain, address } = this.#wanted;
    /** @param {Slash} slash */
    const shown = (slash) => slash.height <= heights[heights.length - 1] && slash.address === (address ?? slash.address);
    this.#charts[0].show(heights, lines.map((line) => line.shares), chain.slashes.filter(shown));
    this.#charts[1].show(heights, lines.map((line) => line.stakes), chain.slashes.filter(shown));
    this.#showLegend();
  }

  #showLegend() {
    if (!this.#loaded || this.#charts.length === 0) return;
    const { heights } = this.#loaded.history;
    const stop = Math.min(this.#charts[0].cursor ?? Infinity, heights.length - 1);
    const lines = this.#lines().reverse();
    const entries = lines.filter((line) => line.colour !== GREY).map((line) => {
      // The nudge keeps a float such as 0.28999… from being rounded down.
      const [share, stake] = [line.shares, line.stakes].map((all) => toAmount(all[stop] * (1 + 2e-15)));
      const name = h("a", { href: validatorLink(line), class: "plain", tabindex: "-1" }, h("b", {}, line.name));
      return h("span", {}, dot(line.colour), name, ` ${percent(share)} · ${tokens(stake)}`);
    });
    const rest = lines.length - entries.length;
    const others = rest > 0 && h("span", {}, dot(GREY), count(rest, "other"));
    update(this.#legend, h("span", {}, `At height ${whole(heights[stop])}:`), ...entries, others);
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    if (!this.#loaded || this.#charts.length === 0) return;
    const last = this.#loaded.history.heights.length - 1;
    const now = this.#charts[0].cursor ?? last;
    const stop = { ArrowLeft: now - 1, ArrowRight: now + 1, Home: 0, End: last }[event.key];
    if (stop === undefined) return;
    event.preventDefault();
    this.#charts.forEach((chart) => chart.point(Math.min(Math.max(stop, 0), last)));
  }
}
