import { ArrayError } from "../array-error.js";
import { withDeadline, type Clock } from "../clock.js";
import type { Line } from "../line/line.js";

/** Long enough for an analyser's sweep at its narrowest bandwidth. */
export const ANSWER_TIMEOUT_MS = 10_000;
/** A sweep of 20,001 points fits. */
const MAX_ANSWER_LENGTH = 1024 * 1024;

/** Questions and answers in text, one at a time, with an instrument on a line. */
export class Dialogue {
  #heard = "";
  #failure: ArrayError | undefined;
  #wake: (() => void) | undefined;

  constructor(
    readonly line: Line,
    private readonly clock: Clock,
  ) {
    line.listen({
      onData: (bytes) => {
        if (this.#heard.length <= MAX_ANSWER_LENGTH) {
          this.#heard += Buffer.from(bytes).toString("latin1");
        } else this.#fail("refused", "talks without end; check that it is the right instrument");
        this.#wake?.();
      },
      onClose: (reason) => this.#fail("disconnected", `${reason}; check it, and start again`),
    });
  }

  send(text: string): void {
    this.line.write(Buffer.from(text, "latin1"));
  }

  /** Removes and gives what came unasked. */
  takeUnread(): string {
    const unread = this.#heard;
    this.#heard = "";
    return unread;
  }

  /** Sends the question, and gives what comes before the first match of `end`. */
  ask(question: string, end: RegExp, timeoutMs = ANSWER_TIMEOUT_MS): Promise<string> {
    this.send(question);
    const cause = `no answer to "${question.trim()}" in ${timeoutMs / 1000} s`;
    const late = (): ArrayError =>
      new ArrayError("timeout", `${this.line.name}: ${cause}; check that it is on, and not busy`);
    return withDeadline(this.clock, timeoutMs, this.#readUntil(end), late);
  }

  async #readUntil(end: RegExp): Promise<string> {
    for (;;) {
      const match = end.exec(this.#heard);
      if (match) {
        const answer = this.#heard.slice(0, match.index);
        this.#heard = this.#heard.slice(match.index + match[0].length);
        return answer;
      }
      if (this.#failure) throw this.#failure;
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  #fail(kind: "refused" | "disconnected", cause: string): void {
    this.#failure ??= new ArrayError(kind, `${this.line.name}: ${cause}`);
    this.#wake?.();
  }
}
