import { join } from "node:path";
import { withDeadline, type Clock } from "../../../hal/clock.js";
import { DiskError } from "./disk-error.js";
import type { Folder } from "./folder.js";

const TIMEOUT_S = 10;
/** Each holds one of Node's four I/O threads. The log needs one, and opening a port another. */
const MAX_RUNNING = 2;

/**
 * The same folder, where every operation has a deadline and fails with a DiskError. While one is
 * past its deadline no other starts, so a late one cannot undo a later one.
 */
export function withDeadlines(folder: Folder, clock: Clock): Folder {
  const running = new Set<Promise<unknown>>();
  const overdue = new Set<Promise<unknown>>();
  const silence = (): Error =>
    Object.assign(new Error(`no answer in ${TIMEOUT_S} s`), { code: "ETIMEDOUT" });

  async function inTime<T>(start: () => Promise<T>): Promise<T> {
    while (running.size >= MAX_RUNNING) await Promise.race(running);
    if (overdue.size > 0) throw silence();
    const work = start();
    const answer = withDeadline(clock, 1000 * TIMEOUT_S, work, () => {
      overdue.add(work);
      void Promise.allSettled([work]).then(() => overdue.delete(work));
      return silence();
    });
    const ended: Promise<unknown> = Promise.allSettled([answer]).then(() => running.delete(ended));
    running.add(ended);
    return answer;
  }

  const reading = <T>(name: string, start: () => Promise<T>): Promise<T> =>
    inTime(start).catch((error: Error) => {
      throw new DiskError(join(folder.path, name), "read", error);
    });
  const saving = (start: () => Promise<void>): Promise<void> =>
    inTime(start).catch((error: Error) => {
      throw new DiskError(folder.path, "save", error);
    });

  return {
    path: folder.path,
    list: () => reading("", () => folder.list()),
    read: (name) => reading(name, () => folder.read(name)),
    write: (name, text) => saving(() => folder.write(name, text)),
    rename: (from, to) => saving(() => folder.rename(from, to)),
    remove: (name) => saving(() => folder.remove(name)),
    sync: () => saving(() => folder.sync()),
  };
}
