// flashrom's serial flasher protocol: an opcode and its parameters, answered by ACK and data, or NAK.

export const ACK = 0x06;
export const NAK = 0x15;

export const Opcode = {
  noOp: 0x00,
  version: 0x01,
  commandMap: 0x02,
  name: 0x03,
  receiveBuffer: 0x04,
  buses: 0x05,
  longestWrite: 0x08,
  sync: 0x10,
  longestRead: 0x11,
  setBus: 0x12,
  spi: 0x13,
  setClock: 0x14,
  setPinDrivers: 0x15,
  setSelect: 0x16,
} as const;

export const PROTOCOL_VERSION = 1;
export const COMMAND_MAP_BYTES = 32;
export const NAME_BYTES = 16;
export const SPI_BUS = 0x08;
/** The opcode, and the counts of bytes to write and to read. */
export const SPI_HEADER_BYTES = 7;
export const SELECT_COMMAND_BYTES = 2;

/** For each opcode that has any. The data of an SPI operation comes after these. */
export const PARAMETER_BYTES: Readonly<Record<number, number>> = {
  [Opcode.setBus]: 1,
  [Opcode.spi]: SPI_HEADER_BYTES - 1,
  [Opcode.setClock]: 4,
  [Opcode.setPinDrivers]: 1,
  [Opcode.setSelect]: 1,
};

export const toLittleEndian = (value: number, bytes: number): number[] =>
  Array.from({ length: bytes }, (_, index) => (value >>> (8 * index)) & 0xff);

export const fromLittleEndian = (bytes: readonly number[]): number =>
  bytes.reduceRight((value, byte) => value * 256 + byte, 0);
