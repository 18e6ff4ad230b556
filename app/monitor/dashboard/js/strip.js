// A validator's recent blocks. The marks differ in shape as well as in colour.

/** @import { Validator } from "./types" */
import { blockLink, whole } from "./format.js";

const SVG = "http://www.w3.org/2000/svg";
const SLOTS = 100;
const FRAME = { class: "strip", role: "img", viewBox: `0 0 ${SLOTS} 20`, preserveAspectRatio: "none" };

/** Each mark's letters, and its top and height in a strip that is 20 high. */
const MARKS = [
  { name: "signed", letters: /s/i, top: 7, height: 13 },
  { name: "abstained", letters: /b/i, top: 7, height: 9 },
  { name: "nil", letters: /n/i, top: 14, height: 6 },
  { name: "absent", letters: /a/i, top: 0, height: 20 },
  { name: "proposed", letters: /[A-Z]/, top: 0, height: 5 },
];

export class Strip {
  element = document.createElementNS(SVG, "svg");
  #tip = document.createElementNS(SVG, "title");
  #paths = MARKS.map(() => document.createElementNS(SVG, "path"));
  #letters = "";
  #end = 0;

  constructor() {
    for (const [name, value] of Object.entries(FRAME)) this.element.setAttribute(name, value);
    this.#paths.forEach((path, index) => path.classList.add(MARKS[index].name));
    this.element.append(this.#tip, ...this.#paths);
    this.element.addEventListener("pointermove", (event) => this.#describe(event));
    this.element.addEventListener("click", (event) => {
      const slot = this.#slot(event);
      if (/\w/.test(this.#letters.charAt(slot))) location.hash = blockLink(this.#height(slot));
    });
  }

  /**
   * @param {Validator} validator
   * @param {number} end the height of its strip's last block
   */
  show({ strip, abstained_at }, end) {
    const letters = strip.replace(/s/gi, (letter, place) => {
      const abstained = abstained_at.includes(end - (strip.length - 1 - place));
      return abstained ? (letter === "s" ? "b" : "B") : letter;
    });
    this.#end = end;
    if (this.#letters === letters.padStart(SLOTS, "-")) return;
    this.#letters = letters.padStart(SLOTS, "-");
    const totals = MARKS.map((mark, index) => {
      const slots = [...this.#letters].flatMap((letter, x) => (mark.letters.test(letter) ? x : []));
      const bars = slots.map((x) => `M${x} ${mark.top}h.72v${mark.height}h-.72z`);
      this.#paths[index].setAttribute("d", bars.join(""));
      return `${slots.length} ${mark.name}`;
    });
    this.element.classList.toggle("empty", !/\w/.test(letters));
    this.element.ariaLabel = totals.join(", ");
  }

  /** @param {MouseEvent} event */
  #slot({ clientX }) {
    const { left, width } = this.element.getBoundingClientRect();
    return Math.floor((SLOTS * (clientX - left)) / width);
  }

  /** @param {number} slot */
  #height(slot) {
    return this.#end - (SLOTS - 1 - slot);
  }

  /** @param {PointerEvent} event */
  #describe(event) {
    const slot = this.#slot(event);
    const marks = MARKS.filter(({ letters }) => letters.test(this.#letters.charAt(slot)));
    const names = marks.map((mark) => mark.name).join(", ");
    this.#tip.textContent = names && `Block ${whole(this.#height(slot))}: ${names}`;
  }
}
