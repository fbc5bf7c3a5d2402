import { printable } from "../input/text.js";

/** The command ran, and its answer is no. Exits 1. */
export class Failure extends Error {
  override readonly name = "Failure";
}

export function print(...lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(""));
}

/** Lists of numbers stay on one line, so that a table is dozens of lines and not thousands. */
export function printJson(value: unknown): void {
  const text = JSON.stringify(value, null, 2).replace(
    /\[\n[\d\s,.nul-]*\]/g,
    (list) => `[${list.slice(1, -1).trim().replace(/\s+/g, " ")}]`,
  );
  process.stdout.write(`${text.split("\n").map(printable).join("\n")}\n`);
}

export function tell(kind: "error" | "warning", message: string): void {
  process.stderr.write(`${kind}: ${printable(message)}\n`);
}

export function warn(warnings: readonly string[]): void {
  for (const warning of warnings) tell("warning", warning);
}

export function failIfUnmet(unmet: readonly string[], consequence = ""): void {
  if (unmet.length > 0) throw new Failure(`the plan is not met${consequence}: ${unmet.join("; ")}`);
}

const INTERRUPTIONS = ["SIGINT", "SIGTERM"];

/** Resolves at the first SIGINT or SIGTERM. A second one ends the process at once. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of INTERRUPTIONS) process.once(signal, () => resolve());
  });
}

/** Under npm or npx, one Ctrl-C arrives twice. */
const PUT_BACK_GRACE_MS = 3000;

/** Aborts at a signal, so that the array can be put back. After the grace, another ends the process. */
export function stopOnInterruption(reason?: Error): AbortSignal {
  const stop = new AbortController();
  const abort = (): void => stop.abort(reason);
  for (const signal of [...INTERRUPTIONS, "SIGHUP"]) process.on(signal, abort);
  const endGrace = (): void => INTERRUPTIONS.forEach((signal) => process.off(signal, abort));
  stop.signal.addEventListener("abort", () => setTimeout(endGrace, PUT_BACK_GRACE_MS).unref());
  process.stderr.on("error", () => {});
  return stop.signal;
}
