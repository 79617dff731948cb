/**
 * Builds the player's script and style sheet from server/static/player. `make player` runs it.
 *
 * Usage: node build.mjs [TREE [OUT]]. TREE is the source tree to read, by default this one. OUT is the folder to
 * write, by default that tree's server/web/bundle.
 */

import { readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import zopfli from "@gfx/zopfli";
import { build } from "esbuild";
import { minify } from "terser";

const [tree = fileURLToPath(new URL("../../..", import.meta.url)), out = join(tree, "server/web/bundle")] = process.argv.slice(2);
const player = resolve(tree, "server/static/player");
const options = { bundle: true, minify: true, write: false, target: ["es2022", "safari15"], logOverride: { "css-syntax-error": "error" } };

/** @param {string} ending */
function responseFiles(ending) {
  const names = readdirSync(join(player, "responses")).filter((name) => name.endsWith(ending));
  return names.sort().map((name) => `./responses/${name}`);
}

/** @returns {Promise<string>} A module whose default export holds the exports of every script in responses/. */
async function responseTable() {
  const entryPoints = responseFiles(".js");
  const { metafile } = await build({ entryPoints, absWorkingDir: player, format: "esm", outdir: "unused", write: false, metafile: true });
  const scripts = Object.values(metafile.outputs);
  const imports = scripts.map(({ exports, entryPoint }) => `import { ${exports} } from "./${entryPoint}";`);
  return `${imports.join("\n")}\nexport default { ${scripts.flatMap(({ exports }) => exports)} };`;
}

const responses = {
  name: "responses",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^responses$/ }, ({ path }) => ({ path, namespace: "responses" }));
    onLoad({ filter: /./, namespace: "responses" }, async () => ({ contents: await responseTable(), resolveDir: player }));
  },
};

async function script() {
  const built = await build({ ...options, entryPoints: [join(player, "main.js")], format: "esm", plugins: [responses] });
  // Terser chooses names that compress better than esbuild's, which saves over 1 kB.
  const { code } = await minify(built.outputFiles[0].text, { module: true, compress: { passes: 2 }, format: { ascii_only: true } });
  return code;
}

async function styles() {
  // A later sheet overrides an earlier one.
  const sheets = ["./player.css", "./marks/marks.css", ...responseFiles(".css"), "./screens.css"];
  const contents = sheets.map((file) => `@import "${file}";`).join("\n");
  const built = await build({ ...options, stdin: { contents, resolveDir: player, loader: "css" } });
  return built.outputFiles[0].text;
}

const files = { "player.js": await script(), "player.css": await styles() };
for (const [name, text] of Object.entries(files)) {
  // Zopfli writes ordinary gzip, 3% smaller than zlib's, and the same bytes on every machine.
  const packed = await zopfli.gzipAsync(text, {});
  writeFileSync(join(out, `${name}.gz`), packed);
  console.log(`${name}: ${packed.length} bytes gzipped`);
}
