#!/usr/bin/env node
// The command as `tsc` alone builds it. `npm run build` replaces it with main-bundled.ts.
import { runCommandLine } from "./command-line.js";

await runCommandLine();
