import { withDeadline, type Clock } from "../../../hal/clock.js";
import { ErrorCode, RpcError } from "../../../protocol/rpc-error.js";
import type { Folder } from "./folder.js";

const TIMEOUT_S = 10;

/** The same folder, where every operation has a deadline and fails with a `notSaved` RpcError. */
export function withDeadlines(folder: Folder, clock: Clock): Folder {
  // Each hung operation holds one of Node's four I/O threads, which serial ports need too.
  let hung = 0;
  const silence = `no answer in ${TIMEOUT_S} s`;

  async function inTime<T>(start: () => Promise<T>): Promise<T> {
    try {
      if (hung > 0) throw new Error(silence);
      const work = start();
      return await withDeadline(clock, 1000 * TIMEOUT_S, work, () => {
        hung++;
        void Promise.allSettled([work]).then(() => hung--);
        return new Error(silence);
      });
    } catch (error) {
      const cause = `cannot save (${(error as Error).message}); free space, or check the disk`;
      throw new RpcError(ErrorCode.notSaved, `${folder.path}: ${cause}`);
    }
  }

  return {
    path: folder.path,
    read: (name) => inTime(() => folder.read(name)),
    write: (name, text) => inTime(() => folder.write(name, text)),
    rename: (from, to) => inTime(() => folder.rename(from, to)),
    remove: (name) => inTime(() => folder.remove(name)),
    sync: () => inTime(() => folder.sync()),
  };
}
