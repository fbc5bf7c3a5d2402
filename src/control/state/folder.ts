import { mkdir, open, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { InputError } from "../../input/input-error.js";

/** The few things that saving needs of a disk, so that a simulation can cut its power. */
export interface Folder {
  readonly path: string;
  /** Undefined if there is no such file. */
  read(name: string): Promise<string | undefined>;
  /** Ends once the text is on the disk. */
  write(name: string, text: string): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  remove(name: string): Promise<void>;
  /** Ends once the renames are on the disk. */
  sync(): Promise<void>;
}

async function synced(path: string, text?: string): Promise<void> {
  const file = await open(path, text === undefined ? "r" : "w", 0o600);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}

export async function openFolder(path: string): Promise<Folder> {
  await mkdir(path, { recursive: true, mode: 0o700 }).catch(({ code }: NodeJS.ErrnoException) => {
    throw new InputError(`${path}: cannot be made a folder (${code}); choose another --state`);
  });
  return {
    path,
    read: (name) =>
      readFile(join(path, name), "utf8").catch((error: NodeJS.ErrnoException) => {
        if (error.code === "ENOENT") return undefined;
        throw error;
      }),
    write: (name, text) => synced(join(path, name), text),
    rename: (from, to) => rename(join(path, from), join(path, to)),
    remove: (name) => rm(join(path, name), { force: true }),
    // Windows cannot open a folder, and journals its renames itself.
    sync: async () => (process.platform === "win32" ? undefined : synced(path)),
  };
}
