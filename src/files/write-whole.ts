import { realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";

/** Leaves the old file or the whole new one, whatever stops the write. Throws the system's error. */
export function writeWhole(path: string, text: string): void {
  const old = statSync(path, { throwIfNoEntry: false });
  // A rename would replace a pipe or a device, such as /dev/stdout.
  if (old && !old.isFile()) return writeFileSync(path, text);
  const target = old ? realpathSync(path) : path;
  const draft = `${target}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text, { flush: true, mode: old?.mode ?? 0o666 });
    renameSync(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}
