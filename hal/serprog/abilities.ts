import { isTimeout } from "../spi.js";
import type { SerprogLink } from "./link.js";
import {
  ACK,
  COMMAND_MAP_BYTES,
  fromLittleEndian,
  Opcode,
  SELECT_COMMAND_BYTES,
  SPI_BUS,
  SPI_HEADER_BYTES,
} from "./protocol.js";

/** What the protocol allows a host to send unanswered, if the bridge does not say. */
const DEFAULT_RECEIVE_BUFFER = 16;
const UNLIMITED = 2 ** 24;

/** What a bridge says of itself. */
export interface Abilities {
  readonly opcodes: readonly number[];
  readonly spi: boolean;
  readonly receiveBuffer: number;
  readonly longestWrite: number;
  readonly longestRead: number;
  readonly missingSelects: readonly number[];
}

/** Those in the bridge's command map. */
export async function askListedOpcodes(link: SerprogLink): Promise<number[]> {
  const map = await link.ask([{ bytes: [Opcode.commandMap], replyBytes: COMMAND_MAP_BYTES }]);
  return Object.values(Opcode).filter((n) => (map[n >> 3]! >> (n & 7)) & 1);
}

async function askOpcodes(link: SerprogLink): Promise<number[]> {
  const listed = await askListedOpcodes(link);
  if (!listed.includes(Opcode.setSelect)) return listed;
  try {
    await link.exchange([Opcode.setSelect, 0], 1);
    return listed;
  } catch (error) {
    if (!isTimeout(error)) throw error;
    // Some versions of pico-serprog list this command, but neither obey nor answer it.
    return listed.filter((opcode) => opcode !== Opcode.setSelect);
  }
}

export async function askAbilities(
  link: SerprogLink,
  selects: readonly number[],
): Promise<Abilities> {
  const opcodes = await askOpcodes(link);
  const query = async (opcode: number, replyBytes: number): Promise<number | undefined> =>
    opcodes.includes(opcode)
      ? fromLittleEndian(await link.ask([{ bytes: [opcode], replyBytes }]))
      : undefined;
  const hasSelect = async (select: number): Promise<boolean> => {
    if (select === 0) return true;
    if (!opcodes.includes(Opcode.setSelect)) return false;
    const [answer] = await link.exchange([Opcode.setSelect, select], 1);
    return answer === ACK;
  };
  const missingSelects: number[] = [];
  for (const select of selects) if (!(await hasSelect(select))) missingSelects.push(select);
  const receiveBuffer = (await query(Opcode.receiveBuffer, 2)) ?? DEFAULT_RECEIVE_BUFFER;
  const buses = (await query(Opcode.buses, 1)) ?? SPI_BUS;
  return {
    opcodes,
    missingSelects,
    spi: opcodes.includes(Opcode.spi) && (buses & SPI_BUS) > 0,
    receiveBuffer,
    longestWrite: Math.min(
      (await query(Opcode.longestWrite, 3)) || UNLIMITED,
      receiveBuffer - SELECT_COMMAND_BYTES - SPI_HEADER_BYTES,
    ),
    longestRead: (await query(Opcode.longestRead, 3)) || UNLIMITED,
  };
}
