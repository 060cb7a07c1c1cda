import js from "@eslint/js";
import typescript from "typescript-eslint";

// What the build script and the tests use of Node and of the page.
const globals = ["Blob", "Buffer", "console", "document", "fetch", "getComputedStyle", "innerWidth", "process", "URL", "WebAssembly"];

export default [
  js.configs.recommended,
  ...typescript.configs.strict,
  { languageOptions: { globals: Object.fromEntries(globals.map((name) => [name, "readonly"])) } },
];
