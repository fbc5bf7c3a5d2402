import { once } from "node:events";
import { closeSync, openSync, realpathSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { loadLibc } from "../../../hal/libc.js";

const [LOCK_EX, LOCK_NB] = [2, 4];

type Unlock = () => void;

async function lockDescriptor(folder: string): Promise<Unlock | undefined> {
  const flock = (await loadLibc()).func("int flock(int, int)");
  // The folder itself, since a disk that has turned read-only could not take a lock file.
  const descriptor = openSync(folder, "r");
  if (flock(descriptor, LOCK_EX | LOCK_NB) === 0) return () => closeSync(descriptor);
  closeSync(descriptor);
  return undefined;
}

function lockPipe(folder: string): Promise<Unlock | undefined> {
  const server = createServer().listen(join("\\\\?\\pipe\\ringbeam", realpathSync(folder)));
  return once(server, "listening").then(
    () => () => void server.close(),
    () => undefined,
  );
}

/** The system holds the lock, so it ends with the process, however that ends. */
export async function lockFolder(folder: string): Promise<Unlock> {
  const unlock = await (process.platform === "win32" ? lockPipe(folder) : lockDescriptor(folder));
  if (unlock) return unlock;
  throw new Error(`${folder}: in use by another controller; stop it, or choose another --state`);
}
