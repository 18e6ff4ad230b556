// Light or dark: as the system has it, until the button is pressed.

import { byId } from "./dom.js";

const KEY = "tenderstake-theme";

/** @param {() => void} changed */
export function setUpTheme(changed) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const button = byId("theme");
  let chosen = remembered();
  const other = () => ((chosen ? chosen === "dark" : system.matches) ? "light" : "dark");

  const apply = () => {
    if (chosen) document.documentElement.dataset.theme = chosen;
    button.textContent = other() === "dark" ? "Dark" : "Light";
    button.ariaLabel = `Use the ${other()} theme`;
    changed();
  };
  button.addEventListener("click", () => {
    chosen = remembered(other());
    apply();
  });
  system.addEventListener("change", apply);
  apply();
}

/**
 * A browser may forbid storage; the choice then lasts as long as the page.
 * @param {string} [choice]
 */
function remembered(choice) {
  try {
    if (choice) localStorage.setItem(KEY, choice);
    return localStorage.getItem(KEY);
  } catch {
    return choice;
  }
}
