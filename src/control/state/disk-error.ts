import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";

const PERMISSION_CODES = ["EACCES", "EPERM"];
const SPACE_CODES = ["ENOSPC", "EDQUOT"];

/** A failure of the state folder, with its cause and the remedy for that cause. */
export class DiskError extends RpcError {
  /** Whether the cause, a permission or a disk that is late, says nothing against the file. */
  readonly sparesFile: boolean;

  constructor(place: string, attempt: "read" | "save", cause: NodeJS.ErrnoException) {
    const { code = "", message } = cause;
    const isPermission = PERMISSION_CODES.includes(code);
    const remedy = isPermission
      ? "give this user permission, or choose another --state"
      : SPACE_CODES.includes(code)
        ? "free space"
        : "check the disk";
    super(ErrorCode.notSaved, `${place}: cannot ${attempt} (${message}); ${remedy}`);
    this.sparesFile = isPermission || code === "ETIMEDOUT";
  }
}

/** For a command that failed after it had touched the disk, where undoing that failed as well. */
export const inDoubt = (error: unknown, outcome: string): RpcError =>
  new RpcError(ErrorCode.notSaved, `in doubt: ${(error as Error).message}. ${outcome}`);
