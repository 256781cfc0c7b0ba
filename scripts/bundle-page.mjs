// @ts-check
// Bundles the script and styles of the HTML report into dist, with the licence of each package that goes in.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";

/** dagre ships with this one built in, so the bundler does not see it. */
const BUILT_IN = ["node_modules/@dagrejs/graphlib"];

/** @param {string} directory @returns {string} */
function licenceOf(directory) {
  const { name, version } = JSON.parse(readFileSync(join(directory, "package.json"), "utf8"));
  const file = readdirSync(directory).find((entry) => /^licen[sc]e/i.test(entry));
  if (file === undefined) throw new Error(`${name} has no licence file, so it cannot go into the page.`);
  return `/*! ${name} ${version}\n\n${readFileSync(join(directory, file), "utf8").trim()}\n*/\n`;
}

const { outputFiles, metafile } = buildSync({
  entryPoints: ["main.ts", "main.css"].map((name) => ({ in: `src/report/html/page/${name}`, out: "page" })),
  outdir: "dist/report/html",
  bundle: true,
  minify: true,
  format: "iife",
  target: "es2022",
  legalComments: "none",
  metafile: true,
  write: false,
});

const bundled = Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []);
const licences = [...new Set([...bundled, ...BUILT_IN])].sort().map(licenceOf).join("");
for (const { path, text } of outputFiles) {
  // A browser reads CR LF as LF, and the page's policy holds a hash of what the browser reads.
  const whole = (path.endsWith(".js") ? licences + text : text).replaceAll("\r\n", "\n");
  if (/<\/(script|style)|<!--/i.test(whole)) throw new Error(`${path} would end the element that holds it.`);
  writeFileSync(path, whole);
}
