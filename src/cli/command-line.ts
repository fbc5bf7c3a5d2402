import { CommanderError } from "commander";
import { tell } from "./output.js";
import { buildProgram } from "./program.js";

const [FAILED, BAD_INPUT] = [1, 2];

function exitCodeOf(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_INPUT;
  const isOurFault = [TypeError, RangeError, ReferenceError].some((kind) => error instanceof kind);
  if (isOurFault || !(error instanceof Error)) throw error;
  tell("error", error.message);
  return error.name === "InputError" ? BAD_INPUT : FAILED;
}

function onOutputError(error: NodeJS.ErrnoException): void {
  // A reader such as `head` may leave early.
  if (error.code !== "EPIPE") tell("error", `standard output: ${error.message}`);
  process.exit(error.code === "EPIPE" ? undefined : FAILED);
}

/** Runs the command that the process's arguments name, and sets the exit code. */
export async function runCommandLine(): Promise<void> {
  process.stdout.on("error", onOutputError);
  try {
    await buildProgram().parseAsync();
  } catch (error) {
    process.exitCode = exitCodeOf(error);
  }
}
