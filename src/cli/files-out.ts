import { InputError } from "../input/input-error.js";
import { Failure } from "./output.js";

const PATH_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist; make the folder, or choose another path",
  ENOTDIR: "a part of the path is not a folder; choose another path",
  EISDIR: "is a folder; give a file's name",
  EACCES: "permission denied; choose a folder that you may write to",
};

/** Runs a write, and turns the system's complaint into one that names the path and a remedy. */
export function writingFile(path: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    if (code in PATH_FAULTS) throw new InputError(`${path}: ${PATH_FAULTS[code]}`);
    throw new Failure(`${path}: cannot be written (${code}); check the disk`);
  }
}
