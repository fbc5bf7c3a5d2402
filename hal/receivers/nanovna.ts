// The text shell of DiSlord's NanoVNA firmware. A command ends with CR and is echoed, lines end
// with CR LF, and a prompt follows the last.
import { sleep, type Clock } from "../clock.js";
import type { Line } from "../line/line.js";
import { Dialogue } from "./dialogue.js";
import { nonsenseError, parseNumbers, type Probe } from "./probe.js";

const PROMPT = /ch> /;
/** For `scan`: print the frequency (1) and S21 (4). */
const FREQUENCY_AND_S21 = 5;
/** For a banner, or the answer to a half-typed command, to arrive and be thrown away. */
const SETTLE_MS = 100;

/** Reads S21 at one frequency. */
export async function connectNanoVna(
  line: Line,
  frequencyHz: number,
  clock: Clock,
): Promise<Probe> {
  const shell = new Dialogue(line, clock);
  await shell.ask("\r", PROMPT);
  await sleep(clock, SETTLE_MS);
  shell.takeUnread();
  // `scan` measures anew, whereas `data` would print the last sweep again.
  const scan = `scan ${frequencyHz} ${frequencyHz} 1 ${FREQUENCY_AND_S21}`;
  return {
    name: line.name,
    async read() {
      const answer = (await shell.ask(`${scan}\r`, PROMPT)).replace(scan, "");
      const [atHz, i, q, ...rest] = parseNumbers(answer);
      if (atHz === frequencyHz && q !== undefined && rest.length === 0) return [i!, q];
      const remedy = `check that it runs DiSlord's firmware, and can tune to ${frequencyHz / 1e6} MHz`;
      throw nonsenseError(line.name, answer, remedy);
    },
    async close() {
      // `scan` pauses the sweep on its screen.
      await shell.ask("resume\r", PROMPT, SETTLE_MS).catch(() => {});
      await line.close();
    },
  };
}
