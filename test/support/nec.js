// A vertical line of dipoles, solved by nec2c's method of moments. It shares no code with ringbeam.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** At this frequency a wavelength is a metre. */
const FREQUENCY_MHZ = 299.8;
const DIPOLE = { length: 0.46, radius: 0.001, segments: 7, feedSegment: 4, sourceOhms: 50 };
export const STEP_DEG = 0.05;
const DIRECTIONS = 180 / STEP_DEG + 1;

/** A source for each element that is on. NEC would take a source of 0 V as one of 1 V. */
function sourceCards({ phase, attenuation }, { phaseBits, attenuatorStepDb }) {
  return phase.flatMap((code, n) => {
    if (attenuation[n] === null) return [];
    const volts = 10 ** ((-attenuation[n] * attenuatorStepDb) / 20);
    // NEC's time goes as exp(+jωt), so an advance is a positive angle.
    const angle = (2 * Math.PI * code) / 2 ** phaseBits;
    const parts = [Math.cos, Math.sin].map((part) => (volts * part(angle)).toFixed(9));
    return `EX 0 ${n + 1} ${DIPOLE.feedSegment} 0 ${parts.join(" ")}`;
  });
}

function deckOf(array, beams) {
  const { length, radius, segments, feedSegment, sourceOhms } = DIPOLE;
  const tags = Array.from({ length: array.elements }, (_, n) => n + 1);
  // Element 1 is at the bottom, and z points up.
  const endOf = (tag, side) => ((tag - 1) * array.spacing + (side * length) / 2).toFixed(6);
  return [
    "CE a vertical line of dipoles",
    ...tags.map(
      (tag) => `GW ${tag} ${segments} 0 0 ${endOf(tag, -1)} 0 0 ${endOf(tag, 1)} ${radius}`,
    ),
    "GE 0",
    ...tags.map((tag) => `LD 4 ${tag} ${feedSegment} ${feedSegment} ${sourceOhms} 0`),
    `FR 0 1 0 0 ${FREQUENCY_MHZ} 0`,
    ...beams.flatMap((codes) => [
      ...sourceCards(codes, array),
      `RP 0 ${DIRECTIONS} 1 1000 0 0 ${STEP_DEG} 0`,
    ]),
    "EN\n",
  ].join("\n");
}

function solve(deck) {
  const folder = mkdtempSync(join(tmpdir(), "nec-"));
  try {
    writeFileSync(join(folder, "in"), deck);
    execFileSync("nec2c", ["-iin", "-oout"], { cwd: folder, timeout: 300_000 });
    return readFileSync(join(folder, "out"), "utf8");
  } catch (cause) {
    if (cause.code !== "ENOENT") throw cause;
    throw new Error('nec2c is not installed; run "apt-get install nec2c"', { cause });
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** For each beam's codes, the level in dB at every STEP_DEG from nadir to the zenith. */
export function radiatedDb(array, beams) {
  const [, ...patterns] = solve(deckOf(array, beams)).split("RADIATION PATTERNS");
  return patterns.map((text) => {
    const rows = text.split("\n").filter((line) => /^\s*\d+\.\d\d\s+0\.00\s/.test(line));
    // A row ends with the size and phase of E(θ) and of E(φ). NEC counts θ from the zenith.
    const fields = rows.slice(0, DIRECTIONS).map((row) => Number(row.trim().split(/\s+/).at(-4)));
    return fields.map((field) => 20 * Math.log10(field)).reverse();
  });
}

export const inCell = (levelsDb, { innerDeg, outerDeg }) =>
  levelsDb.slice(Math.ceil(innerDeg / STEP_DEG), Math.floor(outerDeg / STEP_DEG) + 1);

/** Of rings on one channel, with each beam trimmed to its own peak in its cell. */
export function worstCirDb(patternsDb, rings) {
  const trimmed = patternsDb.map((levelsDb, beam) => {
    const peakDb = Math.max(...inCell(levelsDb, rings[beam]));
    return levelsDb.map((levelDb) => 10 ** ((levelDb - peakDb) / 10));
  });
  const ratios = rings.flatMap((ring, beam) => {
    const powers = trimmed.map((power) => inCell(power, ring));
    const others = powers.toSpliced(beam, 1);
    return powers[beam].map((own, at) => own / others.reduce((sum, power) => sum + power[at], 0));
  });
  return 10 * Math.log10(Math.min(...ratios));
}
