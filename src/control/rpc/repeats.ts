import { isDeepStrictEqual } from "node:util";
import type { Clock } from "../../../hal/clock.js";
import type { Reply, Request } from "../../../protocol/message.js";
import { isUrgent } from "../commands/methods.js";
import { commandName } from "./gate.js";

const MAX_REMEMBERED = 16;
export const REMEMBER_MS = 60_000;

export interface Remembered {
  readonly request: Request;
  /** Absent while the request is running. */
  readonly reply?: Reply;
  heardAtMs: number;
}

/** The requests that are running, and the last few that were answered. */
class RecentRequests {
  readonly #running = new Map<number, Remembered>();
  /** Oldest first. */
  #answered: Remembered[] = [];

  constructor(private readonly clock: Clock) {}

  find(request: Request): Remembered | undefined {
    const nowMs = this.clock.nowMs();
    this.#answered = this.#answered.filter(({ heardAtMs }) => nowMs - heardAtMs < REMEMBER_MS);
    const sameId =
      this.#running.get(request.id) ?? this.#answered.find((old) => old.request.id === request.id);
    if (!sameId || !isDeepStrictEqual(sameId.request, request)) return undefined;
    sameId.heardAtMs = nowMs;
    return sameId;
  }

  /** Returns the function to call with the reply. */
  add(request: Request): (reply: Reply) => void {
    const entry: Remembered = { request, heardAtMs: this.clock.nowMs() };
    this.#running.set(request.id, entry);
    this.#answered = this.#answered.filter((old) => old.request.id !== request.id);
    return (reply) => {
      // A later request may have taken the id.
      if (this.#running.get(request.id) !== entry) return;
      this.#running.delete(request.id);
      const answered = { request, reply, heardAtMs: this.clock.nowMs() };
      this.#answered = [...this.#answered, answered].slice(-MAX_REMEMBERED);
    };
  }
}

/** On a line that loses replies, requests come again. They are answered, and not run again. */
export class Repeats {
  readonly #ordinary: RecentRequests;
  /** Kept apart, so that a stream of reports cannot push out the answer to a change. */
  readonly #urgent: RecentRequests;

  constructor(clock: Clock) {
    this.#ordinary = new RecentRequests(clock);
    this.#urgent = new RecentRequests(clock);
  }

  /** What is remembered of a repeat. For a request to run, the function to call with its reply. */
  admit(request: Request): Remembered | ((reply: Reply) => void) {
    const recent = isUrgent(commandName(request)) ? this.#urgent : this.#ordinary;
    const known = recent.find(request);
    // A new client may reuse an id, and a mute must not be answered from memory without being sent.
    // A mute or a report is harmless to run twice. A signed call is never mistaken for an earlier
    // one, since its counter differs.
    const { method } = request;
    const runsAgain = method === "mute" || (method === "setPlatform" && known?.reply);
    return known && !runsAgain ? known : recent.add(request);
  }
}
