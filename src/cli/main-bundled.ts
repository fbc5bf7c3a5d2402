#!/usr/bin/env node
// `npm run build` copies this over main.js once the bundle is written. A later `tsc` alone writes
// the plain main.js again, so a stale bundle is never run.
import { BUNDLED_COMMANDS, requireChunk } from "./bundle-loader.js";

if (BUNDLED_COMMANDS.includes(process.argv[2] ?? "")) {
  await (requireChunk("./command-line.cjs") as typeof import("./command-line.js")).runCommandLine();
  // Left to end by itself, Node first finishes optimising code that will never run again.
  if (process.stdout.writableLength + process.stderr.writableLength === 0) process.exit();
} else {
  await (await import("./command-line.js")).runCommandLine();
}
