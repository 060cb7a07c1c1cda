import js from "@eslint/js";
import typescript from "typescript-eslint";

// The build script and the tests use these globals of Node.js and of the browser.
const globals = ["Buffer", "console", "dispatchEvent", "document", "Event", "fetch", "getComputedStyle", "history", "innerWidth", "process", "URL", "WebAssembly"];

export default [
  js.configs.recommended,
  ...typescript.configs.strict,
  { languageOptions: { globals: Object.fromEntries(globals.map((name) => [name, "readonly"])) } },
];
