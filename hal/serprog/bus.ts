import { ArrayError } from "../array-error.js";
import type { Line } from "../line/line.js";
import { isTimeout, type SpiBus, type SpiTransfer } from "../spi.js";
import { SerprogLink, type Command, type LinkOptions } from "./link.js";
import {
  ACK,
  COMMAND_MAP_BYTES,
  fromLittleEndian,
  Opcode,
  SPI_BUS,
  SPI_HEADER_BYTES,
  toLittleEndian,
} from "./protocol.js";

interface SerprogOptions extends LinkOptions {
  /** Those that will be used. */
  readonly selects: readonly number[];
  readonly spiClockHz: number;
}

const HANDSHAKE_ATTEMPTS = 8;
/** What the protocol allows a host to send unanswered, if the bridge does not say. */
const DEFAULT_RECEIVE_BUFFER = 16;
const UNLIMITED = 2 ** 24;
const SELECT_COMMAND_BYTES = 2;

/** What a bridge says of itself. */
interface Abilities {
  readonly opcodes: readonly number[];
  readonly spi: boolean;
  readonly receiveBuffer: number;
  readonly longestWrite: number;
  readonly longestRead: number;
  readonly missingSelects: readonly number[];
}

async function askAbilities(link: SerprogLink, selects: readonly number[]): Promise<Abilities> {
  const map = await link.ask([{ bytes: [Opcode.commandMap], replyBytes: COMMAND_MAP_BYTES }]);
  const opcodes: number[] = Object.values(Opcode).filter((n) => (map[n >> 3]! >> (n & 7)) & 1);
  const query = async (opcode: number, replyBytes: number): Promise<number | undefined> =>
    opcodes.includes(opcode)
      ? fromLittleEndian(await link.ask([{ bytes: [opcode], replyBytes }]))
      : undefined;
  const hasSelect = async (select: number): Promise<boolean> => {
    if (!opcodes.includes(Opcode.setSelect)) return select === 0;
    const [answer] = await link.exchange([Opcode.setSelect, select], 1);
    return answer === ACK;
  };
  const missingSelects: number[] = [];
  for (const select of selects) if (!(await hasSelect(select))) missingSelects.push(select);
  const receiveBuffer = (await query(Opcode.receiveBuffer, 2)) ?? DEFAULT_RECEIVE_BUFFER;
  return {
    opcodes,
    missingSelects,
    spi:
      opcodes.includes(Opcode.spi) && (((await query(Opcode.buses, 1)) ?? SPI_BUS) & SPI_BUS) > 0,
    receiveBuffer,
    longestWrite: Math.min(
      (await query(Opcode.longestWrite, 3)) || UNLIMITED,
      receiveBuffer - SELECT_COMMAND_BYTES - SPI_HEADER_BYTES,
    ),
    longestRead: (await query(Opcode.longestRead, 3)) || UNLIMITED,
  };
}

/** Synchronises and runs the step, until it gives a result. */
async function handshake<T>(
  link: SerprogLink,
  name: string,
  step: () => Promise<T | undefined>,
): Promise<T> {
  let fault = new ArrayError(
    "timeout",
    `${name}: the bridge's answers differ each time; check its cable`,
  );
  for (let attempt = 0; attempt < HANDSHAKE_ATTEMPTS; attempt++) {
    await link.sync();
    try {
      const result = await step();
      if (result !== undefined) return result;
    } catch (error) {
      if (!isTimeout(error)) throw error;
      fault = error;
    }
  }
  throw fault;
}

/** Splits commands into runs that fit the bridge's buffer, each opening with the prefix. */
function batches(prefix: Command[], commands: Command[], bufferBytes: number): Command[][] {
  const runs: Command[][] = [];
  let freeBytes = 0;
  for (const command of commands) {
    if (command.bytes.length > freeBytes) {
      runs.push([...prefix]);
      freeBytes = bufferBytes - SELECT_COMMAND_BYTES;
    }
    runs.at(-1)!.push(command);
    freeBytes -= command.bytes.length;
  }
  return runs;
}

const offered = ({ opcodes }: Abilities, commands: Command[]): Command[] =>
  commands.filter(({ bytes }) => opcodes.includes(bytes[0]!));

/** The bus behind a serprog bridge. Closing the line is left to the caller. */
export class SerprogBus implements SpiBus {
  readonly name: string;
  readonly #link: SerprogLink;
  #abilities: Abilities | undefined;
  #inStep = false;

  constructor(
    line: Line,
    private readonly options: SerprogOptions,
  ) {
    this.name = line.name;
    this.#link = new SerprogLink(line, options);
  }

  async open(): Promise<Abilities> {
    if (this.#abilities) return this.#abilities;
    // With no checksum, an answer is believed once it has come twice.
    const heard = new Set<string>();
    const abilities = await handshake(this.#link, this.name, async () => {
      const answer = await askAbilities(this.#link, this.options.selects);
      if (heard.has(JSON.stringify(answer))) return answer;
      heard.add(JSON.stringify(answer));
      return undefined;
    });
    if (!abilities.spi) throw this.#refusal("has no SPI bus; use other firmware");
    await this.#configure(abilities);
    return (this.#abilities = abilities);
  }

  async transfer(select: number, transfers: readonly SpiTransfer[]): Promise<number[]> {
    const abilities = await this.open();
    if (abilities.missingSelects.includes(select)) {
      throw this.#refusal(
        `has no select ${select}; correct the array file, or use firmware with more selects`,
      );
    }
    const commands = transfers.map((transfer) => this.#spiCommand(transfer, abilities));
    if (!this.#inStep) await this.recover();
    this.#inStep = false;
    // The select is sent every time, so that a damaged one misleads no later transfer.
    const prefix = offered(abilities, [{ bytes: [Opcode.setSelect, select], replyBytes: 0 }]);
    const read: number[] = [];
    for (const batch of batches(prefix, commands, abilities.receiveBuffer)) {
      const bits = 8 * batch.reduce((sum, c) => sum + c.bytes.length + c.replyBytes, 0);
      read.push(...(await this.#link.ask(batch, (1000 * bits) / this.options.spiClockHz)));
    }
    this.#inStep = true;
    return read;
  }

  async recover(): Promise<void> {
    this.options.counters.resyncs++;
    await this.#configure(await this.open());
  }

  /** Repeated after any damage, since stray bytes are commands too. */
  async #configure(abilities: Abilities): Promise<void> {
    const commands = offered(abilities, [
      { bytes: [Opcode.setBus, SPI_BUS], replyBytes: 0 },
      { bytes: [Opcode.setClock, ...toLittleEndian(this.options.spiClockHz, 4)], replyBytes: 4 },
      { bytes: [Opcode.setPinDrivers, 1], replyBytes: 0 },
    ]);
    this.#inStep = false;
    await handshake(this.#link, this.name, async () =>
      commands.length > 0 ? this.#link.ask(commands) : [],
    );
    this.#inStep = true;
  }

  #spiCommand({ write, readBytes }: SpiTransfer, abilities: Abilities): Command {
    if (write.length > abilities.longestWrite || readBytes > abilities.longestRead) {
      throw this.#refusal(
        `cannot write ${write.length} bytes and read ${readBytes} in one transfer; use other firmware`,
      );
    }
    const counts = [...toLittleEndian(write.length, 3), ...toLittleEndian(readBytes, 3)];
    return { bytes: [Opcode.spi, ...counts, ...write], replyBytes: readBytes };
  }

  #refusal(cause: string): ArrayError {
    return new ArrayError("refused", `${this.name}: the bridge ${cause}`);
  }
}
