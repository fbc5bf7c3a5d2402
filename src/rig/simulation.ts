import type { Clock } from "../../hal/clock.js";
import { closeAll, type Line } from "../../hal/line/line.js";
import type { ElementError } from "../../hal/states.js";
import type { Antenna } from "../../sim/antenna.js";
import type { SimulatedDevice } from "../../sim/device.js";
import { radiatedPower } from "../../sim/far-field.js";
import { faultyLine, type LineFaults } from "../../sim/faulty-line.js";
import { linePair } from "../../sim/line-pair.js";
import { openPseudoTerminal } from "../../sim/pseudo-terminal.js";
import { seededRandom, type Random } from "../../sim/random.js";
import { SimulatedReceiver, TYPICAL_RECEIVER, type ReceiverModel } from "../../sim/receiver.js";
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
  /** How its receiver differs from a typical one. With "none", a board has none of its own. */
  readonly receiver?: Partial<ReceiverModel> | "none" | undefined;
  readonly seed?: number | undefined;
}

/** The simulated array that an array file describes, with cables to it. */
export class Simulation {
  readonly device: SimulatedDevice;
  readonly antenna: Antenna;
  readonly receiver: SimulatedReceiver;
  readonly power: PowerSource;
  readonly #random: Random;
  readonly #terminals: Line[] = [];

  constructor(
    spec: ArraySpec,
    private readonly options: SimulationOptions,
  ) {
    const { clock, errors = [], faults, receiver, seed = 1 } = options;
    this.#random = seededRandom(seed);
    this.antenna = { spacing: spec.spacing, errors };
    const model = { ...TYPICAL_RECEIVER, ...(receiver !== "none" && receiver) };
    // With draws of its own, so that taking readings does not change the line's faults.
    this.receiver = new SimulatedReceiver(this.antenna, model, seededRandom(seed ^ 0x5555_5555));
    this.device = backendOf(spec).simulate(spec, {
      clock,
      random: this.#random,
      errors,
      receiver: receiver === "none" ? undefined : this.receiver,
      rebootChance: faults?.rebootChance ?? 0,
    });
    this.power = (beamIndex, u) => radiatedPower(this.device, this.antenna, beamIndex, u);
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
