import { Codebook } from "../../hal/adar1000/codebook.js";
import { portCount, type Adar1000Settings, type ChipWiring } from "../../hal/adar1000/settings.js";
import type { Line } from "../../hal/line/line.js";
import type { ElementStates } from "../../hal/states.js";
import type { CodeTable } from "../../protocol/code-table.js";
import type { Drive, SimulatedDevice } from "../device.js";
import { SimulatedBridge, type BridgeFirmware } from "../serprog/bridge.js";
import { SimulatedChip, type ChannelState } from "./chip.js";
import { channelResponse, indexOfLeast } from "./response.js";

interface SimulatedAdar1000Options {
  /** Unless told otherwise, the bridges have the selects and the batching that the settings need. */
  readonly firmware?: Partial<BridgeFirmware>;
  /** What is read while no chip drives the line, or more than one does. */
  readonly idleByte?: 0x00 | 0xff;
}

const apartDeg = (a: number, b: number): number => Math.abs(((((a - b) % 360) + 540) % 360) - 180);

/** ADAR1000 chips behind serprog bridges, one bridge to a port. */
export class SimulatedAdar1000 implements SimulatedDevice {
  readonly ports: number;
  /** In the order of the settings' chips. */
  readonly chips: readonly SimulatedChip[];
  readonly #bridges: readonly SimulatedBridge[];
  readonly #states: ElementStates;
  readonly #idleByte: number;
  readonly #listeners: (() => void)[] = [];
  /** Set while the chips of a select act together, so that listeners see none of them early. */
  #inTransfer = false;
  #changed = false;

  constructor(
    private readonly settings: Adar1000Settings,
    { firmware, idleByte = 0x00 }: SimulatedAdar1000Options = {},
  ) {
    this.ports = portCount(settings);
    this.#idleByte = idleByte;
    this.#states = new Codebook(settings).states;
    this.chips = settings.chips.map(
      ({ address }) => new SimulatedChip(address, settings, () => this.#noteChange()),
    );
    const selects = 1 + Math.max(...settings.chips.map(({ select }) => select));
    this.#bridges = Array.from({ length: this.ports }, (_, port) => {
      const chipsOn = Array.from({ length: selects }, (_, select) =>
        this.#chipsWhere((chip) => chip.port === port && chip.select === select),
      );
      return new SimulatedBridge(
        (select, write, readBytes) => this.#transfer(chipsOn[select] ?? [], write, readBytes),
        { selects, swallowsQueuedBytes: !settings.batchTransfers, ...firmware },
      );
    });
  }

  attach(port: number, line: Line): void {
    this.#bridges[port]!.attach(line);
  }

  radiating(): CodeTable {
    const { phaseDeg, gainDb } = this.#states;
    return Array.from({ length: this.settings.beams }, (_, beamIndex) => {
      const channels = this.#channels(beamIndex);
      if (channels.length === 0) return null;
      const responses = channels.map((channel) => channelResponse(channel, this.settings));
      return {
        phase: responses.map((r) =>
          indexOfLeast(phaseDeg.map((deg) => apartDeg(deg, r.advanceDeg))),
        ),
        attenuation: responses.map((r, n) =>
          channels[n]!.on ? indexOfLeast(gainDb.map((db) => Math.abs(db - r.gainDb))) : null,
        ),
      };
    });
  }

  drives(beamIndex: number): readonly Drive[] {
    return this.#channels(beamIndex).map((channel) =>
      channel.on ? channelResponse(channel, this.settings) : null,
    );
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  reboot(): void {
    for (const bridge of this.#bridges) bridge.reboot();
    this.#together(() => this.chips.forEach((chip) => chip.powerCycle()));
  }

  #chipsWhere(test: (wiring: ChipWiring) => boolean): SimulatedChip[] {
    return this.chips.filter((_, index) => test(this.settings.chips[index]!));
  }

  /** Element 1 first; empty if none of them is on. */
  #channels(beamIndex: number): ChannelState[] {
    const channels: ChannelState[] = [];
    this.settings.chips.forEach(({ beam, elements }, index) => {
      if (beam !== beamIndex + 1) return;
      elements.forEach((element, channel) => {
        if (element !== null) channels[element - 1] = this.chips[index]!.channel(channel);
      });
    });
    return channels.some(({ on }) => on) ? channels : [];
  }

  #transfer(
    chips: readonly SimulatedChip[],
    write: readonly number[],
    readBytes: number,
  ): number[] {
    // The bridge clocks out zeros while it reads. To a chip that is being written, they are data.
    const zeros = Array.from({ length: readBytes }, () => 0);
    const values = this.#together(() => chips.map((chip) => chip.transfer([...write, ...zeros])));
    const driving = values.filter((_, index) => chips[index]!.sdoOn);
    const value = driving.length === 1 ? driving[0] : undefined;
    return zeros.map(
      (_, index) => (write.length + index === 2 ? value : undefined) ?? this.#idleByte,
    );
  }

  #together<T>(work: () => T): T {
    this.#inTransfer = true;
    const result = work();
    this.#inTransfer = false;
    if (this.#changed) this.#noteChange();
    return result;
  }

  #noteChange(): void {
    this.#changed = this.#inTransfer;
    if (!this.#inTransfer) for (const listener of this.#listeners) listener();
  }
}
