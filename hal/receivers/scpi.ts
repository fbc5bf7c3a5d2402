// A vector network analyser, by SCPI. Its user selects the trace, S21, on channel 1.
import { ArrayError } from "../array-error.js";
import { sleep, type Clock } from "../clock.js";
import type { Line } from "../line/line.js";
import { ANSWER_TIMEOUT_MS, Dialogue } from "./dialogue.js";
import { nonsenseError, parseNumbers, type Probe } from "./probe.js";

/** Makers agree on little beyond `*IDN?` and the frequency. */
interface Dialect {
  readonly maker: RegExp;
  readonly setUp: readonly string[];
  readonly startSweep: readonly string[];
  /** Asked until it is answered so. */
  readonly sweepDone: readonly [query: string, answer: RegExp];
  readonly dataQuery: string;
  readonly sweepFreely: string;
}

const COMPLETE = /^\+?1$/;

const DIALECTS: readonly Dialect[] = [
  {
    maker: /keysight|agilent|hewlett/i,
    setUp: ["FORM ASC,0"],
    startSweep: ["SENS:SWE:MODE SING"],
    sweepDone: ["SENS:SWE:MODE?", /^HOLD$/i],
    dataQuery: "CALC:DATA? SDATA",
    sweepFreely: "SENS:SWE:MODE CONT",
  },
  {
    maker: /copper mountain|^CMT\b|^planar\b/i,
    setUp: ["FORM:DATA ASC", "TRIG:SOUR BUS"],
    startSweep: ["TRIG:SING"],
    sweepDone: ["*OPC?", COMPLETE],
    dataQuery: "CALC1:TRAC1:DATA:SDAT?",
    sweepFreely: "TRIG:SOUR INT",
  },
  {
    // Rohde & Schwarz's commands are the nearest to the standard, so any other maker gets them.
    maker: /^/,
    setUp: ["FORM ASC", "INIT:CONT OFF"],
    startSweep: [],
    sweepDone: ["INIT;*OPC?", COMPLETE],
    dataQuery: "CALC:DATA? SDAT",
    sweepFreely: "INIT:CONT ON",
  },
];

/** SCPI writes infinity as 9.9E37, and "no value" as 9.91E37. */
const NOT_A_VALUE = 9.9e37;
const POLL_MS = 2;
/** For the last command to leave, since closing a line drops what is unsent. */
const PARTING_MS = 20;

/** Reads the middle point of the sweep, which a frequency narrows to that point. */
export async function connectScpi(
  line: Line,
  frequencyHz: number | undefined,
  clock: Clock,
): Promise<Probe> {
  const analyser = new Dialogue(line, clock);
  const send = (commands: readonly string[]): void =>
    commands.forEach((command) => analyser.send(`${command}\n`));
  const ask = async (query: string): Promise<string> =>
    (await analyser.ask(`${query}\n`, /\n/)).trim();

  const identity = await ask("*IDN?");
  const dialect = DIALECTS.find(({ maker }) => maker.test(identity))!;
  send(dialect.setUp);
  if (frequencyHz !== undefined) {
    // Some analysers take no fewer than two points, and three have a middle.
    send(["SENS:FREQ:SPAN 0", `SENS:FREQ:CENT ${frequencyHz}`, "SENS:SWE:POIN 3"]);
  }

  async function sweep(): Promise<void> {
    const [query, done] = dialect.sweepDone;
    const deadlineMs = clock.nowMs() + ANSWER_TIMEOUT_MS;
    send(dialect.startSweep);
    while (!done.test(await ask(query))) {
      if (clock.nowMs() > deadlineMs) {
        const cause = `its sweep did not end in ${ANSWER_TIMEOUT_MS / 1000} s`;
        throw new ArrayError("timeout", `${line.name}: ${cause}; check its trigger and averaging`);
      }
      await sleep(clock, POLL_MS);
    }
  }

  return {
    name: line.name,
    async read() {
      await sweep();
      const answer = await ask(dialect.dataQuery);
      const parts = parseNumbers(answer);
      const middle = 2 * Math.floor(parts.length / 4);
      const point = [parts[middle] ?? NaN, parts[middle + 1] ?? NaN] as const;
      if (parts.length % 2 === 0 && point.every((part) => Math.abs(part) < NOT_A_VALUE))
        return point;
      throw nonsenseError(line.name, answer, "select a trace of S21 on channel 1");
    },
    async close() {
      send([dialect.sweepFreely]);
      await sleep(clock, PARTING_MS);
      await line.close();
    },
  };
}
