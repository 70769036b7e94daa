import js from "@eslint/js";
import { createNodeResolver, importX } from "eslint-plugin-import-x";
import hooks from "eslint-plugin-react-hooks";
import { defineConfig } from "eslint/config";
import typescript from "typescript-eslint";

/** The folders of `src`. Each may import only from those before it, so that they form no circle. */
const LAYERS = [
  ...["api", "state", "forms", "plot", "graph", "editing", "follow", "probe"],
  ...["inspector", "canvas", "monitor", "setup", "experiments", "recording", "shell"],
].map((folder) => `${import.meta.dirname}/src/${folder}`);
const zones = LAYERS.slice(0, -1).map((target, place) => ({
  target,
  from: LAYERS.slice(place + 1),
  message: "That folder comes later in LAYERS, in eslint.config.js.",
}));

export default defineConfig(
  { ignores: ["test-results", "src/api/schemas.ts"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { files: ["scripts/**"], languageOptions: { globals: { console: false, fetch: false, URL: false } } },
  {
    files: ["src/**"],
    plugins: { "import-x": importX },
    settings: {
      "import-x/extensions": [".ts", ".tsx"],
      "import-x/resolver-next": [createNodeResolver({ extensions: [".ts", ".tsx"] })],
    },
    extends: [typescript.configs.recommendedTypeChecked, hooks.configs.flat.recommended],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "import-x/no-restricted-paths": ["error", { zones }],
      "import-x/no-cycle": ["error", { ignoreExternal: true }],
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "no-restricted-syntax": [
        "error",
        {
          selector: "[name=/^(dangerouslySetInnerHTML|innerHTML|outerHTML|insertAdjacentHTML)$/]",
          message: "Payloads and names come from the air and from files: show them as text.",
        },
      ],
    },
  },
);
