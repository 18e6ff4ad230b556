import js from "@eslint/js";
import globals from "globals";

const dashboard = "app/monitor/dashboard/js/**";

export default [
  { ignores: ["**/vendor/", "**/.venv/", "target/", "dist/", "devnet/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { ignores: [dashboard], languageOptions: { globals: globals.nodeBuiltin } },
  // These scripts hand functions to a page.
  { files: ["tests/browser/**"], languageOptions: { globals: globals.browser } },
  {
    files: [dashboard],
    languageOptions: { globals: { ...globals.browser, uPlot: "readonly" } },
    rules: {
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Validators choose their own names. Build nodes with h().",
        })),
      ],
    },
  },
];
