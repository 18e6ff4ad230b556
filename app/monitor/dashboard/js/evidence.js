// Takes a pasted, chosen or dropped evidence file, shows its verdict, and submits it.

/** @import { Convicted, Piece, Verification } from "./types" */
import { submit, verify } from "./api.js";
import { byId, fill, h, notice } from "./dom.js";
import { effectView } from "./effect.js";
import { messageTable } from "./messages.js";
import { explain, sentence, slashLink, whole } from "./format.js";

/** The monitor's own limit, checked here to spare the upload. */
const MAX_BYTES = 1 << 20;

const text = /** @type {HTMLTextAreaElement} */ (byId("evidence-text"));
const chooser = /** @type {HTMLInputElement} */ (byId("evidence-file"));
const verdict = byId("verdict");

/**
 * The file whose verdict is shown. It is sent as bytes, as it may be in any encoding.
 * @type {Blob | undefined}
 */
let current;

export function setUpEvidence() {
  const checkText = () => check(new Blob([text.value]));
  byId("evidence-check").addEventListener("click", () => (current ? check(current) : checkText()));
  text.addEventListener("input", (event) => {
    [current, chooser.value] = [undefined, ""];
    fill(verdict);
    if (/** @type {InputEvent} */ (event).inputType === "insertFromPaste") checkText();
  });
  // Without this, choosing the same file again would not count as a change.
  chooser.addEventListener("click", () => (chooser.value = ""));
  chooser.addEventListener("change", checkFile);

  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dragging");
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();
    chooser.files = event.dataTransfer.files;
    location.hash = "#/evidence";
    checkFile();
  });
}

function checkFile() {
  const [file, ...others] = chooser.files ?? [];
  if (!file) return;
  text.value = "";
  check(file, others.length > 0 ? "drop one file at a time" : undefined);
}

/**
 * @param {Blob} file
 * @param {string} [fault] a reason not to send it
 */
async function check(file, fault) {
  current = file;
  fill(verdict, notice("", "Checking…"));
  if (file.size > MAX_BYTES) fault = "it is over 1 MiB; `tenderstake evidence submit` takes more";
  const shown = await (fault ? Promise.reject(new Error(fault)) : verify(file)).then(
    (verification) => verificationView(verification, file),
    (error) => [notice("bad", "No verdict.", explain(error))],
  );
  if (current === file) fill(verdict, ...shown);
}

/**
 * @param {Verification} verification
 * @param {Blob} file
 */
function verificationView({ pieces, effect }, file) {
  const verdicts = pieces.flatMap(pieceView);
  if (!effect) return verdicts;
  const title = h("h3", {}, "What the slash would do");
  return [...verdicts, title, ...effectView(effect), submission(file)];
}

/** @param {Piece} piece */
function pieceView({ verdict, kind, rule, reason, offender, exhibits }) {
  const summary = h("summary", {}, "The rule and the messages");
  const details = h("details", {}, summary, h("p", {}, rule), messageTable(exhibits));
  if (!offender) {
    const headline = verdict === "baseless" ? `Baseless: no proof of ${kind}.` : "Premature.";
    return [notice("warn", headline, sentence(reason)), details];
  }
  const { name, convicted } = offender;
  const link = convicted && h("a", { href: slashLink(offender) }, `block ${whole(convicted.height)}`);
  const already = link ? [" It was already convicted, in ", link, "."] : [];
  return [notice("bad", `Guilty: ${name}, of ${kind}.`, sentence(reason), ...already), details];
}

/** @param {Blob} file */
function submission(file) {
  const button = h("button", { type: "button", class: "danger" }, "Submit and slash");
  const state = h("div", {}, h("small", {}, "It needs no key and no funds, and cannot be undone."));
  button.addEventListener("click", async () => {
    // A disabled button would drop the keyboard's focus.
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true";
    fill(state, h("small", {}, "Waiting for a block…"));
    try {
      const convicted = await submit(file);
      if (current !== file) return;
      fill(verdict, ...convicted.map(convictedView));
      verdict.querySelector("a")?.focus();
    } catch (error) {
      fill(state, notice("bad", "The slash is not confirmed.", explain(error)));
      button.ariaDisabled = null;
    }
  });
  return h("div", { class: "actions" }, button, state);
}

/** @param {Convicted} convicted */
function convictedView(convicted) {
  const headline = `${convicted.name} was convicted in block ${whole(convicted.height)}.`;
  return notice("good", headline, h("a", { href: slashLink(convicted) }, "See the slash"));
}
