// The second step of `npm run build`. It bundles the quick commands from tsc's output and caches
// their bytecode, since resolving and compiling 200 modules takes longer than most syntheses.
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { setFlagsFromString } from "node:v8";
import { build } from "rolldown";
import {
  BUNDLE_FOLDER,
  BUNDLED_COMMANDS,
  cacheOf,
  loadedChunks,
  requireChunk,
} from "../dist/src/cli/bundle-loader.js";

const cli = (file) => fileURLToPath(new URL(`../dist/src/cli/${file}`, import.meta.url));
const example = (file) => fileURLToPath(new URL(`../examples/${file}`, import.meta.url));

function isOtherCommand(path) {
  const name = /^\.\.\/commands\/(.+)\.js$/.exec(path)?.[1];
  return name !== undefined && !BUNDLED_COMMANDS.includes(name);
}

async function writeChunks() {
  const { output } = await build({
    input: cli("command-line.js"),
    platform: "node",
    external: isOtherCommand,
    output: {
      dir: BUNDLE_FOLDER,
      format: "cjs",
      entryFileNames: "[name].cjs",
      chunkFileNames: "[name].cjs",
      dynamicImportInCjs: false,
      comments: false,
    },
  });
  return output;
}

/** With its loader inlined, since each further ES module adds milliseconds. */
function writeMain() {
  return build({
    input: cli("main-bundled.js"),
    platform: "node",
    external: "./command-line.js",
    output: { file: cli("main.js") },
  });
}

const TYPICAL_RUNS = [
  ["synth", example("minimax.yaml"), "--json"],
  ["synth", example("paper-five.yaml"), "--calibration", example("calibration.csv")],
];

/**
 * V8 caches only the functions that have run. That suits, since reading the bytecode of those that
 * never run, such as most of zod, costs more than compiling the few that a run adds.
 */
async function writeCodeCaches() {
  const { runCommandLine } = requireChunk("./command-line.cjs");
  process.stdout.write = () => true;
  for (const args of TYPICAL_RUNS) {
    process.argv.splice(2, Infinity, ...args);
    await runCommandLine();
  }
  delete process.stdout.write;
  // `synth` turned these off, and a cache is read only under the flags that it was written with.
  setFlagsFromString("--turbo-inlining --turbo-loop-peeling");
  for (const [name, { script }] of loadedChunks) {
    writeFileSync(cacheOf(name), script.createCachedData());
  }
}

/** The bundle holds copies of other packages, whose licences must travel with them. */
function writeLicences(chunks) {
  const paths = chunks.flatMap(({ moduleIds }) => moduleIds);
  const roots = paths.map((path) => /^.*node_modules[\\/]((@[^\\/]+[\\/])?[^\\/]+)/.exec(path));
  const packages = new Map(roots.filter(Boolean).map(([root, name]) => [name, root]));
  const notices = [...packages].map(([name, root]) => {
    const files = readdirSync(root);
    const file = files.find((file) => /^licen[cs]e/i.test(file)) ?? "README.md";
    return `${name}\n\n${readFileSync(join(root, file), "utf8")}`;
  });
  writeFileSync(join(BUNDLE_FOLDER, "LICENSES.txt"), notices.join("\n\n"));
}

rmSync(BUNDLE_FOLDER, { recursive: true, force: true });
const chunks = await writeChunks();
await writeCodeCaches();
writeLicences(chunks);
await writeMain();
chmodSync(cli("main.js"), 0o755);
