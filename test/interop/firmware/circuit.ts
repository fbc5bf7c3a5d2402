// What examples/firmware/README.md wires to the Pico: shift registers, elements and a detector.
import { GPIOPinState } from "rp2040js";
import { phasorThrough } from "../../../sim/antenna.js";
import { randomIndex, randomNormal } from "../../../sim/random.js";

export const ARRAY = { elements: 32, beams: 2, phaseBits: 8, attenuatorStepDb: 0.5 };

const PIN = { clock: 2, data: 3, return: 4, latch: 5, disable: 6, radiate: 7, select: 10 };
const [FUNCTION_SPI, ELEMENT_ON, THERMOMETER] = [1, 0x80, 4];

/** A logarithmic detector, where one element at full drive is 0 dB. */
const DETECTOR = { voltsAt0Db: 1, voltsPerDb: -0.025, floorDb: -45, noiseVolts: 0.002 };
const LEAKAGE = [0.02, -0.02];

export class Circuit {
  /** The errors of the parts, as rows of a calibration. */
  errors = [];
  /** What the far end of the chain gives back for a byte that falls out of it. */
  returned = (byte) => byte;
  /** Runs whenever the pins may have changed what radiates. */
  onChange = () => {};
  latches = 0;

  constructor(random, registers = 2 * ARRAY.elements * ARRAY.beams) {
    this.random = random;
    // Register 0 is the nearest. They power up holding anything.
    this.shifted = Array.from({ length: registers }, () => randomIndex(random, 256));
    this.latched = this.shifted.toReversed();
  }

  wire(chip) {
    this.chip = chip;
    const [spi] = chip.spi;
    spi.onTransmit = (byte) => {
      const pins = [PIN.clock, PIN.data, PIN.return].map((pin) => chip.gpio[pin]);
      const ready = spi.enabled && spi.spiMode === 0 && spi.dataBits === 8 && pins[2].inputEnable;
      if (!ready || pins.some((pin) => pin.functionSelect !== FUNCTION_SPI)) {
        throw new Error("the SPI is not set up for the chain");
      }
      chip.clock.tick(8e9 / spi.clockFrequency);
      this.shifted.unshift(byte);
      spi.completeTransmit(this.returned(this.shifted.pop()));
    };
    chip.gpio[PIN.latch].addListener((state) => {
      if (state !== GPIOPinState.High) return;
      this.latched = [...this.shifted];
      this.latches++;
      this.#changed();
    });
    for (const pin of [PIN.disable, PIN.radiate]) chip.gpio[pin].addListener(() => this.#changed());
    chip.adc.onADCRead = (input) => {
      const volts = { 0: this.#detectorVolts(), [THERMOMETER]: 0.706 }[input];
      chip.clock.tick(2000);
      chip.adc.completeADCRead(Math.round((volts / 3.3) * 4096), false);
    };
    this.#changed();
  }

  get mutePinHigh() {
    return this.chip.gpio[PIN.radiate].value === GPIOPinState.High;
  }

  /** For each beam, the codes on the air; null if none of its elements radiates. */
  radiating() {
    // Resistors hold both pins in their safe state while the chip does not drive them.
    const enabled = this.mutePinHigh && this.chip.gpio[PIN.disable].value === GPIOPinState.Low;
    return Array.from({ length: ARRAY.beams }, (_, beam) => {
      const own = this.latched.slice(2 * beam * ARRAY.elements, 2 * (beam + 1) * ARRAY.elements);
      const phase = own.filter((_, n) => n % 2 === 0);
      const attenuation = own
        .filter((_, n) => n % 2 === 1)
        .map((pins) => (pins & ELEMENT_ON ? pins & 0x3f : null));
      return enabled && attenuation.some((code) => code !== null) ? { phase, attenuation } : null;
    });
  }

  /** What each element of a beam radiates, as I and Q. */
  phasors(beamIndex) {
    const { phase = [], attenuation } = this.radiating()[beamIndex] ?? {};
    return phase.map((phaseCode, n) => {
      const attenuationCode = attenuation[n];
      const drive = {
        gainDb: -attenuationCode * ARRAY.attenuatorStepDb,
        advanceDeg: (360 * phaseCode) / 2 ** ARRAY.phaseBits,
      };
      const source = { beamIndex, element: n + 1, phaseCode, attenuationCode, drive };
      return phasorThrough(source, [this.errors]);
    });
  }

  /** For each beam, until the pins change. */
  #levelsDb = [];

  #changed() {
    this.#levelsDb = [];
    this.onChange();
  }

  #detectorVolts() {
    const high = (bit) => this.chip.gpio[PIN.select + bit].value === GPIOPinState.High;
    const beam = [0, 1, 2, 3].reduce((sum, bit) => sum + (high(bit) ? 1 << bit : 0), 0);
    if (this.#levelsDb[beam] === undefined) {
      const [i, q] = this.phasors(beam).reduce(([a, b], [c, d]) => [a + c, b + d], LEAKAGE);
      this.#levelsDb[beam] = 10 * Math.log10(i * i + q * q + 10 ** (DETECTOR.floorDb / 10));
    }
    const noise = DETECTOR.noiseVolts * randomNormal(this.random);
    return DETECTOR.voltsAt0Db + DETECTOR.voltsPerDb * this.#levelsDb[beam] + noise;
  }
}
