import type { Line } from "../../hal/line/line.js";
import type { Phasor } from "../antenna.js";
import { answerCommands } from "./text-commands.js";

/** Each takes only its own maker's commands, so that a host which mixes them gets no data. */
const MAKERS = {
  keysight: {
    identity: "Keysight Technologies,N5222B,emulated,1",
    sweep: "SENS:SWE:MODE SING",
    data: "CALC:DATA? SDATA",
  },
  "rohde-schwarz": {
    identity: "Rohde-Schwarz,ZNB8-2Port,emulated,1",
    sweep: "INIT",
    data: "CALC:DATA? SDAT",
  },
  "copper-mountain": {
    identity: "CMT, S5085, emulated, 1",
    sweep: "TRIG:SING",
    data: "CALC1:TRAC1:DATA:SDAT?",
  },
};

export type ScpiMaker = keyof typeof MAKERS;

const NO_VALUE = 9.91e37;
const MAX_POINTS = 1601;

/** An analyser whose trace holds what it heard at its last single sweep. */
export function emulateScpi(line: Line, hear: () => Phasor, maker: ScpiMaker): void {
  const own = MAKERS[maker];
  let points = 201;
  let trace: number[] = [NO_VALUE, NO_VALUE];
  /** A sweep ends only once it has been waited for, so a host that does not wait reads the last. */
  let sweeping = false;

  function endSweep(): void {
    if (sweeping) trace = Array.from({ length: points }, hear).flat();
    sweeping = false;
  }

  function run(command: string): string[] {
    if (command === "*IDN?") return [own.identity];
    if (command === own.data) return [trace.map((part) => part.toExponential(9)).join(",")];
    if (command === "*OPC?") {
      endSweep();
      return ["1"];
    }
    if (command === "SENS:SWE:MODE?" && maker === "keysight") {
      const mode = sweeping ? "SING" : "HOLD";
      endSweep();
      return [mode];
    }
    if (command === own.sweep) sweeping = true;
    const asked = Number(/^SENS:SWE:POIN (\d+)$/.exec(command)?.[1]);
    if (asked >= 1) points = Math.min(MAX_POINTS, asked);
    return [];
  }

  answerCommands(line, "\n", (message) => {
    const answers = message.toUpperCase().split(";").flatMap(run);
    return answers.length > 0 ? `${answers.join(";")}\n` : "";
  });
}
