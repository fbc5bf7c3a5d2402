import type { Clock } from "../../hal/clock.js";
import { closeAll, type Line } from "../../hal/line/line.js";
import type { ElementError } from "../../hal/states.js";
import type { SimulatedDevice } from "../../sim/device.js";
import { radiatedPower } from "../../sim/far-field.js";
import { faultyLine, type LineFaults } from "../../sim/faulty-line.js";
import { linePair } from "../../sim/line-pair.js";
import { openPseudoTerminal } from "../../sim/pseudo-terminal.js";
import { seededRandom, type Random } from "../../sim/random.js";
import type { ArraySpec } from "../array/array-file.js";
import { backendOf } from "../drivers/backends.js";
import type { PowerSource } from "../synthesis/judging/measure.js";

export interface Faults extends LineFaults {
  /** Of the board restarting, before and after each request. */
  rebootChance?: number | undefined;
}

export interface SimulationOptions {
  readonly clock: Clock;
  readonly errors?: readonly ElementError[] | undefined;
  readonly faults?: Faults | undefined;
  readonly seed?: number | undefined;
}

/** The simulated array that an array file describes, with cables to it. */
export class Simulation {
  readonly device: SimulatedDevice;
  readonly power: PowerSource;
  readonly #random: Random;
  readonly #terminals: Line[] = [];

  constructor(
    spec: ArraySpec,
    private readonly options: SimulationOptions,
  ) {
    const { clock, errors = [], faults, seed = 1 } = options;
    this.#random = seededRandom(seed);
    this.device = backendOf(spec).simulate(spec, {
      clock,
      random: this.#random,
      errors,
      rebootChance: faults?.rebootChance ?? 0,
    });
    const antenna = { spacing: spec.spacing, errors };
    this.power = (beamIndex, u) => radiatedPower(this.device, antenna, beamIndex, u);
  }

  /** The host's end of a new in-process cable to each port. */
  plugIn(): Line[] {
    return Array.from({ length: this.device.ports }, (_, port) => {
      const [near, far] = linePair();
      this.#attach(port, far);
      return near;
    });
  }

  /** The path of a new pseudo-terminal for each port. */
  async openTerminals(): Promise<string[]> {
    const paths: string[] = [];
    for (let port = 0; port < this.device.ports; port++) {
      const { path, line } = await openPseudoTerminal();
      this.#terminals.push(line);
      this.#attach(port, line);
      paths.push(path);
    }
    return paths;
  }

  async close(): Promise<void> {
    await closeAll(this.#terminals.splice(0));
  }

  #attach(port: number, line: Line): void {
    const { clock, faults = {} } = this.options;
    this.device.attach(port, faultyLine(line, faults, clock, this.#random));
  }
}
