import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const MAIN = fromRoot("dist/src/cli/main.js");
export const example = (name) => fromRoot(`examples/${name}`);

/** A folder that goes when the test ends. `file` writes text as it is, and anything else as JSON. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "ringbeam-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name) => join(folder, name);
  const file = (name, content) => {
    writeFileSync(path(name), typeof content === "string" ? content : JSON.stringify(content));
    return path(name);
  };
  return { path, file };
}

/** Starts the built command. It is killed when the test ends. */
export function launch(...args) {
  const child = spawn(process.execPath, [MAIN, ...args.map(String)]);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  }
  const ended = new Promise((resolve) => {
    child.on("close", (code) => resolve({ code, ...output }));
  });
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => {
    await stop("SIGKILL");
  });
  const printed = (name, pattern) =>
    new Promise((resolve, reject) => {
      const look = () => pattern.test(output[name]) && resolve(output[name].match(pattern));
      child[name].on("data", look);
      look();
      void ended.then(() => reject(new Error(`ended without ${pattern}: ${output.stderr}`)));
    });
  return { child, output, ended, stop, printed };
}

/** Runs the command to its end, and gives `{code, stdout, stderr}`. */
export function ringbeam(...args) {
  const { child, ended } = launch(...args);
  child.stdin.end();
  return ended;
}

/** What a command that succeeds prints with `--json`. */
export async function ringbeamJson(...args) {
  const { code, stdout, stderr } = await ringbeam(...args, "--json");
  if (code !== 0) throw new Error(`exit ${code}: ${stderr}`);
  return JSON.parse(stdout);
}

/** Starts `sim` or `serve`, and waits for its ready line. */
export async function started(...args) {
  const running = launch(...args);
  const [readyLine] = await running.printed("stdout", /^ready.*(?=\n)/);
  return { ...running, readyLine };
}
