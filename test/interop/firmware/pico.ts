// An RP2040 on rp2040js, with what that emulator leaves out and real silicon would hold us to:
// the ROM's checks, blocks held in reset, the UART's pace and FIFO, and the watchdog's restart.
import { crc32 } from "node:zlib";
import { RP2040 } from "rp2040js";

const FLASH = 0x1000_0000;
const BOOT2_IN_RAM = 0x2004_1f00;
const [RESETS, WATCHDOG, ROSC] = [0x4000c, 0x40058, 0x40060];
const UART_IRQ = 20;
/** Each block's bit in the reset register, by the top of its address. */
const RESET_BITS = { 0x4004c: 0, 0x40014: 5, 0x4001c: 8, 0x40028: 12, 0x4003c: 16, 0x40034: 22 };
const FIFO_BYTES = 32;
const [TX_FULL, TX_INTERRUPT] = [1 << 5, 1 << 5];

const reversed = (value, bits) =>
  parseInt([...value.toString(2).padStart(bits, "0")].reverse().join(""), 2);

/** The flash's contents after the ROM's USB drive has been given this file. */
export function flashFrom(uf2) {
  const count = uf2.length / 512;
  const pages = Array.from({ length: count }, (_, n) => {
    const block = uf2.subarray(512 * n, 512 * (n + 1));
    const words = [0, 1, 2, 3, 4, 5, 6, 7, 127].map((at) => block.readUInt32LE(4 * at));
    const wanted = [0x0a324655, 0x9e5d5157, 0x2000, FLASH + 256 * n, 256, n, count, 0xe48bff56];
    if (words.join() !== [...wanted, 0x0ab16f30].join()) throw new Error(`bad UF2 block ${n}`);
    return block.subarray(32, 32 + 256);
  });
  return Buffer.concat(pages);
}

/** The ROM's CRC is zlib's with every bit order reversed, and no final XOR. */
function bootsFrom(flash) {
  const crc = ~crc32(Uint8Array.from(flash.subarray(0, 252), (byte) => reversed(byte, 8))) >>> 0;
  return reversed(crc, 32) === flash.readUInt32LE(252);
}

export class Pico {
  /** Takes each byte that the UART sends. */
  onByte = (_byte) => {};
  restarts = 0;
  #toChip = [];

  /** `wire` connects the rest of the board to each fresh chip. */
  constructor(flash, random, wire) {
    if (!bootsFrom(flash)) throw new Error("the ROM would not run this second-stage boot");
    Object.assign(this, { flash, random, wire });
    this.#powerUp();
  }

  receive(bytes) {
    this.#toChip.push(...bytes);
  }

  /** Runs for this long in the chip's own time. */
  run(durationMs) {
    const { chip } = this;
    const { core, clock } = chip;
    const endNs = clock.nanos + durationMs * 1e6;
    while (clock.nanos < endNs && chip === this.chip) {
      if (!core.waiting) clock.tick((core.executeInstruction() * 1e9) / chip.clkSys);
      else clock.tick(Math.min(clock.nanosToNextAlarm, endNs - clock.nanos + 1));
      if (core.waiting && core.interruptsUpdated && core.checkForInterrupts()) core.waiting = false;
    }
  }

  #powerUp() {
    const chip = (this.chip = new RP2040());
    const complain = (part, message) => {
      throw new Error(`${part}: ${message}`);
    };
    chip.logger = { debug() {}, info() {}, warn: complain, error: complain };
    chip.peripherals[ROSC].readUint32 = () => Number(this.random() < 0.5);
    chip.peripherals[WATCHDOG].onWatchdogTrigger = () => {
      // Or the old chip's would fire again at once, for ever.
      chip.peripherals[WATCHDOG].alarm.enable = false;
      this.restarts++;
      this.#powerUp();
    };
    this.#holdInReset(complain);
    this.#paceUart();
    this.wire(chip);
    chip.flash.set(this.flash);
    chip.sram.fill(0xa5).set(this.flash.subarray(0, 256), BOOT2_IN_RAM - 0x2000_0000);
    chip.core.SP = BOOT2_IN_RAM;
    chip.core.PC = BOOT2_IN_RAM;
  }

  #holdInReset(complain) {
    const { chip } = this;
    const resets = chip.peripherals[RESETS];
    resets.reset = Object.values(RESET_BITS).reduce((all, bit) => all | (1 << bit), 0);
    const find = chip.findPeripheral.bind(chip);
    chip.findPeripheral = (address) => {
      const block = find(address);
      const bit = block && RESET_BITS[address >>> 12];
      if (bit !== undefined && resets.reset & (1 << bit)) complain(block.name, "it is in reset");
      return block;
    };
  }

  #paceUart() {
    const { chip } = this;
    const [uart] = chip.uart;
    const fifo = [];
    const flags = Reflect.get.bind(null, Object.getPrototypeOf(uart), "flags", uart);
    Object.defineProperty(uart, "flags", {
      get: () => flags() | (fifo.length === FIFO_BYTES ? TX_FULL : 0),
    });
    uart.checkInterrupts = () =>
      chip.setInterrupt(UART_IRQ, (uart.interruptStatus & uart.interruptMask) !== 0);
    uart.onByte = (byte) => {
      if (fifo.push(byte) > FIFO_BYTES) throw new Error("the UART's FIFO overflowed");
      if (fifo.length > FIFO_BYTES / 2) uart.interruptStatus &= ~TX_INTERRUPT;
    };
    const byteNs = 10e9 / 115_200;
    const eachByte = chip.clock.createAlarm(() => {
      const byte = this.#toChip.shift();
      if (byte !== undefined && uart.enabled) uart.feedByte(byte);
      if (fifo.length > 0) {
        this.onByte(fifo.shift());
        // A PL011 interrupts as its FIFO falls through the level, and not while it is below.
        if (fifo.length === FIFO_BYTES / 2) uart.interruptStatus |= TX_INTERRUPT;
        uart.checkInterrupts();
      }
      eachByte.schedule(byteNs);
    });
    eachByte.schedule(byteNs);
  }
}
