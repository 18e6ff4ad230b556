// The messages of a piece of evidence, side by side, with the deviation marked.

/** @import { MessageView } from "./types" */
import { h } from "./dom.js";

const LAST = ["Signer", "Time", "Signature"];

/** @param {MessageView[]} messages */
export function messageTable(messages) {
  const names = [...new Set(messages.flatMap(({ fields }) => fields.map((field) => field.name)))];
  const rows = names.toSorted((a, b) => LAST.indexOf(a) - LAST.indexOf(b)).map((name) => {
    const fields = messages.map(({ fields }) => fields.find((field) => field.name === name));
    const cells = fields.map((field) => {
      const value = field && h("code", {}, field.marked ? h("mark", {}, field.value) : field.value);
      return h("td", {}, value ?? null);
    });
    const conflict = fields.filter((field) => field?.marked).length > 1;
    return h("tr", conflict ? { class: "conflict" } : {}, h("th", { scope: "row" }, name), ...cells);
  });

  const twins = messages.length === 2 && messages[0].title === messages[1].title;
  const titles = messages.map(({ title }, index) => (twins ? `${title} ${"AB"[index]}` : title));
  const head = h("tr", {}, h("td"), ...titles.map((title) => h("th", { scope: "col" }, title)));
  return h("table", { class: "exhibits" }, h("thead", {}, head), h("tbody", {}, ...rows));
}
