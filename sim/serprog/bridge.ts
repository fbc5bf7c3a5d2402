import type { Line } from "../../hal/line/line.js";
import {
  ACK,
  COMMAND_MAP_BYTES,
  fromLittleEndian,
  NAK,
  Opcode,
  PROTOCOL_VERSION,
  SPI_BUS,
  SPI_HEADER_BYTES,
  toLittleEndian,
} from "../../hal/serprog/protocol.js";

/** What hangs on a bridge's pins: takes the bytes written, and gives those read. */
type SpiDevices = (select: number, write: readonly number[], readBytes: number) => number[];

export interface BridgeFirmware {
  /** With only one, the bridge does not know the command that chooses it. */
  readonly selects: number;
  /** Of a write, and of a read. At Infinity the bridge does not know the commands that ask. */
  readonly longestTransfer: number;
  readonly receiveBuffer: number;
}

const DEFAULT_FIRMWARE: BridgeFirmware = {
  selects: 4,
  longestTransfer: 256,
  receiveBuffer: 0xffff,
};
const NAME = [...new TextEncoder().encode("ringbeam".padEnd(16, "\0"))];
const FASTEST_CLOCK_HZ = 62_500_000;

const PARAMETER_BYTES: Readonly<Record<number, number>> = {
  [Opcode.setBus]: 1,
  [Opcode.spi]: SPI_HEADER_BYTES - 1,
  [Opcode.setClock]: 4,
  [Opcode.setPinDrivers]: 1,
  [Opcode.setSelect]: 1,
};

/** A serprog bridge. Like the real ones, it waits for ever for the rest of a command. */
export class SimulatedBridge {
  readonly #firmware: BridgeFirmware;
  readonly #opcodes: readonly number[];
  #command: number[] = [];
  #select = 0;
  /** Off at first, as in the Raspberry Pi Pico's firmware with four selects. */
  #drivingPins = false;

  constructor(
    private readonly devices: SpiDevices,
    firmware: Partial<BridgeFirmware> = {},
  ) {
    this.#firmware = { ...DEFAULT_FIRMWARE, ...firmware };
    const { selects, longestTransfer } = this.#firmware;
    const unknown: number[] = [
      ...(selects > 1 ? [] : [Opcode.setSelect]),
      ...(longestTransfer < Infinity ? [] : [Opcode.longestWrite, Opcode.longestRead]),
    ];
    this.#opcodes = Object.values(Opcode).filter((opcode) => !unknown.includes(opcode));
  }

  attach(line: Line): void {
    line.listen({
      onData: (bytes) => {
        const reply = [...bytes].flatMap((byte) => this.#take(byte));
        if (reply.length > 0) line.write(Uint8Array.from(reply));
      },
      onClose: () => {},
    });
  }

  reboot(): void {
    this.#command = [];
    this.#select = 0;
    this.#drivingPins = false;
  }

  #take(byte: number): number[] {
    this.#command.push(byte);
    const reply = this.#reply(this.#command[0]!, this.#command.slice(1));
    if (reply) this.#command = [];
    return reply ?? [];
  }

  /** Undefined until the command is whole. */
  #reply(opcode: number, parameters: number[]): number[] | undefined {
    if (!this.#opcodes.includes(opcode)) return [NAK];
    if (parameters.length < (PARAMETER_BYTES[opcode] ?? 0)) return undefined;
    if (opcode === Opcode.sync) return [NAK, ACK];
    if (opcode === Opcode.spi) return this.#transfer(parameters);
    const data =
      parameters.length > 0 ? this.#set(opcode, fromLittleEndian(parameters)) : this.#query(opcode);
    return data ? [ACK, ...data] : [NAK];
  }

  #query(opcode: number): number[] {
    switch (opcode) {
      case Opcode.version:
        return toLittleEndian(PROTOCOL_VERSION, 2);
      case Opcode.commandMap:
        return Array.from({ length: COMMAND_MAP_BYTES }, (_, index) =>
          this.#opcodes.reduce((bits, n) => (n >> 3 === index ? bits | (1 << (n & 7)) : bits), 0),
        );
      case Opcode.name:
        return NAME;
      case Opcode.receiveBuffer:
        return toLittleEndian(this.#firmware.receiveBuffer, 2);
      case Opcode.buses:
        return [SPI_BUS];
      case Opcode.longestWrite:
      case Opcode.longestRead:
        return toLittleEndian(this.#firmware.longestTransfer, 3);
      default:
        return [];
    }
  }

  /** Undefined if the value is refused. */
  #set(opcode: number, value: number): number[] | undefined {
    switch (opcode) {
      case Opcode.setBus:
        return value & SPI_BUS ? [] : undefined;
      case Opcode.setClock:
        return value > 0 ? toLittleEndian(Math.min(value, FASTEST_CLOCK_HZ), 4) : undefined;
      case Opcode.setPinDrivers:
        this.#drivingPins = value > 0;
        return [];
      default:
        if (value >= this.#firmware.selects) return undefined;
        this.#select = value;
        return [];
    }
  }

  #transfer(parameters: number[]): number[] | undefined {
    const writeBytes = fromLittleEndian(parameters.slice(0, 3));
    const readBytes = fromLittleEndian(parameters.slice(3, 6));
    if (Math.max(writeBytes, readBytes) > this.#firmware.longestTransfer) return [NAK];
    const write = parameters.slice(6);
    if (write.length < writeBytes) return undefined;
    if (!this.#drivingPins) return [ACK, ...new Uint8Array(readBytes)];
    return [ACK, ...this.devices(this.#select, write, readBytes)];
  }
}
