// Bundles each frontend/entries/NAME.{ts,tsx,css} into the Python package as NAME.{js,css}.
import { readdirSync } from "node:fs";
import { build } from "esbuild";

await build({
  entryPoints: readdirSync("frontend/entries").map((name) => `frontend/entries/${name}`),
  outdir: process.argv[2] ?? "backend/evokelab/web/static/dist",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  logLevel: "warning",
});
