// Builds the bundle or, with --check, fails unless the committed one is what this would build.
import { readFile, writeFile } from "node:fs/promises";
import { build, transform } from "esbuild";

const BUNDLE = "../custom_components/marstek_balance/frontend/marstek-balance-card.js";
const LIMIT_BYTES = 60_000;

// esbuild leaves the inside of strings alone, and styles and templates are much of the card.
const compact = {
  name: "compact",
  setup({ onLoad }) {
    onLoad({ filter: /\.css$/ }, async ({ path }) => {
      const css = await transform(await readFile(path, "utf8"), { loader: "css", minify: true });
      return { contents: css.code, loader: "text" };
    });
    onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const source = await readFile(path, "utf8");
      return { contents: source.replace(/\n +/g, "\n"), loader: "ts" };
    });
  },
};

process.chdir(import.meta.dirname);
const { outputFiles } = await build({
  absWorkingDir: import.meta.dirname,
  entryPoints: ["src/index.ts"],
  bundle: true,
  minify: true,
  charset: "utf8",
  format: "esm",
  target: "es2021",
  legalComments: "none",
  banner: {
    js: "/*! Marstek Balance card, MIT; built from frontend/. Includes Lit, Copyright 2017 Google LLC, BSD-3-Clause: see LICENSE.lit. */",
  },
  plugins: [compact],
  write: false,
});
const bundle = Buffer.from(outputFiles[0].contents);

if (!process.argv.includes("--check")) {
  await writeFile(BUNDLE, bundle);
} else if (!bundle.equals(await readFile(BUNDLE))) {
  console.error("The card's bundle differs from its source. Run script/card build.");
  process.exitCode = 1;
}
console.log(`The card takes ${bundle.length} of ${LIMIT_BYTES} bytes.`);
if (bundle.length >= LIMIT_BYTES) process.exitCode = 1;
