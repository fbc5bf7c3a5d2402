#!/usr/bin/env node
// `npm run build` copies this over main.js once the bundle is written. A later `tsc` alone writes
// the plain main.js again, so a stale bundle is never run.
import { BUNDLED_COMMANDS, requireChunk } from "./bundle-loader.js";

const { runCommandLine } = BUNDLED_COMMANDS.includes(process.argv[2] ?? "")
  ? (requireChunk("./command-line.cjs") as typeof import("./command-line.js"))
  : await import("./command-line.js");

await runCommandLine();
