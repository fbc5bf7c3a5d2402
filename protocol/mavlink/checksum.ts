/** CRC-16/MCRF4XX: the reflected polynomial 0x8408, from 0xFFFF, with no final inversion. */
const TABLE = Uint16Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x8408 : 0);
  return crc;
});
const TABLE_VALUES = new Set(TABLE);

export const withByte = (crc: number, byte: number): number =>
  (crc >>> 8) ^ TABLE[(crc ^ byte) & 0xff]!;

export function crc16(bytes: Uint8Array): number {
  let crc = 0xffff;
  for (let i = 0; i < bytes.length; i++) crc = withByte(crc, bytes[i]!);
  return crc;
}

/** Whether some last byte turns `crc` into `checksum`. Noise passes one time in 256. */
export const fitsSomeByte = (crc: number, checksum: number): boolean =>
  TABLE_VALUES.has(checksum ^ (crc >>> 8));
