import { isDeepStrictEqual } from "node:util";
import type { Clock } from "../../../hal/clock.js";
import type { Reply, Request } from "../../../protocol/message.js";

const MAX_REMEMBERED = 16;
const REMEMBER_MS = 60_000;

export interface Remembered {
  readonly request: Request;
  /** Absent while the request is running. */
  reply?: Reply;
  heardAtMs: number;
}

/** On a line that loses replies, requests come again. They are answered, and not run again. */
export class Repeats {
  #recent: Remembered[] = [];

  constructor(private readonly clock: Clock) {}

  find(request: Request): Remembered | undefined {
    const nowMs = this.clock.nowMs();
    this.#recent = this.#recent.filter((old) => !old.reply || nowMs - old.heardAtMs < REMEMBER_MS);
    const same = this.#recent.find((old) => isDeepStrictEqual(old.request, request));
    if (same) same.heardAtMs = nowMs;
    return same;
  }

  /** Returns the function to call with the reply. */
  add(request: Request): (reply: Reply) => void {
    const entry: Remembered = { request, heardAtMs: this.clock.nowMs() };
    const others = this.#recent.filter((old) => old.request.id !== request.id);
    const kept = others.filter(
      (old, index) => !old.reply || index >= others.length - MAX_REMEMBERED,
    );
    this.#recent = [...kept, entry];
    return (reply) => Object.assign(entry, { reply, heardAtMs: this.clock.nowMs() });
  }
}
