import type { ControllerEvent } from "../control/runtime/events.js";
import type { Status } from "../control/status.js";
import { print } from "./output.js";
import { watchScreen, withEvent } from "./text/watch-screen.js";

/** The terminal's second screen, with no cursor and no wrapping, and the way back. */
const [ENTER, LEAVE] = ["\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[?7h\x1b[?25h\x1b[?1049l"];
const [HOME, CLEAR_LINE, CLEAR_BELOW] = ["\x1b[H", "\x1b[2K", "\x1b[J"];
const PIPED_SIZE = { columns: 100, rows: 50 };

/** Draws `ctl watch` at each telemetry: in place on a terminal, and one after another to a pipe. */
export class WatchView {
  #status: Status | undefined;
  #events: readonly ControllerEvent[] = [];

  show(status: Status): void {
    if (!this.#status) {
      this.#events = status.recentEvents;
      if (process.stdout.isTTY) process.stdout.on("resize", this.#draw).write(ENTER);
    }
    this.#status = status;
    this.#draw();
  }

  note(event: ControllerEvent): void {
    this.#events = withEvent(this.#events, event);
  }

  close(): void {
    if (this.#status && process.stdout.isTTY) process.stdout.off("resize", this.#draw).write(LEAVE);
  }

  readonly #draw = (): void => {
    const { isTTY, columns, rows } = process.stdout;
    // A serial console reports no size.
    const size = isTTY ? { columns: columns || 80, rows: rows || 24 } : PIPED_SIZE;
    const lines = watchScreen(this.#status!, this.#events, size);
    if (!isTTY) return print(...lines, "");
    const cleared = lines.map((line) => CLEAR_LINE + line);
    const below = lines.length < size.rows ? `\n${CLEAR_BELOW}` : "";
    process.stdout.write(HOME + cleared.join("\n") + below);
  };
}
