// Builds the bundle and its translations or, with --check, fails unless those are committed.
import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { build, transform } from "esbuild";

const FOLDER = "../custom_components/marstek_balance/frontend";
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

const files = { "marstek-balance-card.js": bundle };
for (const name of await readdir("src/locales")) {
  const words = JSON.parse(await readFile(`src/locales/${name}`, "utf8"));
  files[`locales/${name}`] = Buffer.from(JSON.stringify(words));
}

await mkdir(`${FOLDER}/locales`, { recursive: true });
for (const [name, content] of Object.entries(files)) {
  if (!process.argv.includes("--check")) {
    await writeFile(`${FOLDER}/${name}`, content);
  } else if (!content.equals(await readFile(`${FOLDER}/${name}`))) {
    console.error(`The card's ${name} differs from its source. Run script/card build.`);
    process.exitCode = 1;
  }
}
console.log(`The card takes ${bundle.length} of ${LIMIT_BYTES} bytes.`);
if (bundle.length >= LIMIT_BYTES) process.exitCode = 1;
