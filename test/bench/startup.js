import { execFileSync } from "node:child_process";
import { MAIN, medianMs } from "./tools.js";

const processMs = (runs, ...args) => medianMs(runs, () => execFileSync(process.execPath, args));

export async function run() {
  const emptyMs = await processMs(21, "-e", "");
  const helpMs = await processMs(21, MAIN, "--help");
  const note = `${(helpMs / emptyMs).toFixed(2)} × an empty process`;
  return [
    { figure: "an empty Node process", value: emptyMs, unit: "ms" },
    { figure: "ringbeam --help", value: helpMs, unit: "ms", note },
    { figure: "ringbeam demo", value: (await processMs(3, MAIN, "demo")) / 1000, unit: "s" },
  ];
}
