import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, realpathSync } from "node:fs";
import { createServer } from "node:net";
import { constants } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { loadLibc, type Libc } from "../../../hal/libc.js";
import { DiskError } from "./disk-error.js";

export interface FolderLock {
  /** Says so if this machine has no means to lock, and the folder is used without. */
  readonly problem: string | null;
  readonly unlock: () => void;
}

type Outcome = "locked" | "inUse" | "noMeans" | { readonly failure: string };

const [LOCK_EX, LOCK_NB] = [2, 4];
const COMMAND_TIMEOUT_MS = 5000;

function flockByLibc(libc: Libc, descriptor: number): Outcome {
  if (libc.func("int flock(int, int)")(descriptor, LOCK_EX | LOCK_NB) === 0) return "locked";
  return libc.errno() === constants.errno.EWOULDBLOCK ? "inUse" : { failure: libc.lastError() };
}

/** The lock belongs to the open folder, which the command shares, so it outlasts the command. */
async function flockByCommand(descriptor: number): Promise<Outcome> {
  const child = spawn("flock", ["-n", "3"], {
    stdio: ["ignore", "ignore", "pipe", descriptor],
    timeout: COMMAND_TIMEOUT_MS,
  });
  try {
    const [[status], complaint] = await Promise.all([once(child, "close"), text(child.stderr!)]);
    if (status === 0) return "locked";
    // Both util-linux and BusyBox are silent when the lock is held, and only then.
    return status === 1 && !complaint ? "inUse" : { failure: complaint.trim() || "no answer" };
  } catch {
    return "noMeans";
  }
}

async function lockDescriptor(folder: string): Promise<[Outcome, () => void]> {
  let descriptor: number;
  try {
    // The folder itself, since a disk that has turned read-only could not take a lock file.
    descriptor = openSync(folder, "r");
  } catch (error) {
    throw new DiskError(folder, "read", error as Error);
  }
  const libc = await loadLibc().catch(() => undefined);
  const outcome = libc ? flockByLibc(libc, descriptor) : await flockByCommand(descriptor);
  return [outcome, () => closeSync(descriptor)];
}

async function lockPipe(folder: string): Promise<[Outcome, () => void]> {
  const server = createServer().listen(join("\\\\?\\pipe\\ringbeam", realpathSync(folder)));
  const outcome = await once(server, "listening").then(
    (): Outcome => "locked",
    ({ code, message }: NodeJS.ErrnoException): Outcome =>
      code === "EADDRINUSE" ? "inUse" : { failure: message },
  );
  return [outcome, () => void server.close()];
}

/** The system holds the lock, so it ends with the process, however that ends. */
export async function lockFolder(folder: string): Promise<FolderLock> {
  const lock = process.platform === "win32" ? lockPipe : lockDescriptor;
  const [outcome, unlock] = await lock(folder);
  if (outcome === "locked") return { problem: null, unlock };
  if (outcome === "noMeans") {
    const remedy = 'install the "flock" command, since koffi does not load here';
    return { problem: `${folder}: not locked against a second controller; ${remedy}`, unlock };
  }
  unlock();
  throw new Error(
    outcome === "inUse"
      ? `${folder}: in use by another controller; stop it, or choose another --state`
      : `${folder}: cannot be locked (${outcome.failure}); choose a --state on a local disk`,
  );
}
