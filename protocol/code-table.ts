/** One beam's codes, from element 1 up. Phases are advances; a null attenuation is muted. */
export interface BeamCodes {
  readonly phase: readonly number[];
  readonly attenuation: readonly (number | null)[];
}

/** Codes for each beam, from beam 1 up. A beam that is null or left out is off. */
export type CodeTable = readonly (BeamCodes | null)[];

/** What packing needs to know of an array. */
export interface CodeLayout {
  readonly elements: number;
  readonly phaseStates: number;
  readonly attenuationStates: number;
  readonly mute: boolean;
}

export const MAX_ELEMENTS = 4096;
export const MAX_BEAMS = 64;
export const MAX_ATTENUATOR_STEPS = 4096;

const bitsFor = (states: number): number => 32 - Math.clz32(states - 1);

function fieldBits(layout: CodeLayout): { phaseBits: number; attenuationBits: number } {
  return {
    phaseBits: bitsFor(layout.phaseStates),
    attenuationBits: bitsFor(layout.attenuationStates + (layout.mute ? 1 : 0)),
  };
}

export function packedBeamBytes(layout: CodeLayout): number {
  const { phaseBits, attenuationBits } = fieldBits(layout);
  return Math.ceil((layout.elements * (phaseBits + attenuationBits)) / 8);
}

/** Throws a RangeError naming the first element whose codes the array does not have. */
function checkCodes(beam: BeamCodes, layout: CodeLayout): void {
  if (beam.phase.length !== layout.elements || beam.attenuation.length !== layout.elements) {
    throw new RangeError(`a beam needs ${layout.elements} phase and attenuation codes`);
  }
  const isState = (code: number | undefined, states: number): boolean =>
    code !== undefined && Number.isInteger(code) && code >= 0 && code < states;
  for (let n = 0; n < layout.elements; n++) {
    const [phase, attenuation] = [beam.phase[n], beam.attenuation[n]];
    if (!isState(phase, layout.phaseStates)) {
      throw new RangeError(`element ${n + 1} has no phase code ${phase}`);
    }
    if (attenuation === null ? !layout.mute : !isState(attenuation, layout.attenuationStates)) {
      throw new RangeError(`element ${n + 1} has no attenuation code ${attenuation}`);
    }
  }
}

/** Phase then attenuation for each element, most significant bit first, padded with zeros. */
export function packBeam(beam: BeamCodes, layout: CodeLayout): Uint8Array {
  checkCodes(beam, layout);
  const { phaseBits, attenuationBits } = fieldBits(layout);
  const bytes = new Uint8Array(packedBeamBytes(layout));
  let at = 0;
  const put = (code: number, bits: number): void => {
    for (let bit = bits - 1; bit >= 0; bit--, at++) {
      bytes[at >> 3]! |= ((code >> bit) & 1) << (7 - (at & 7));
    }
  };
  beam.phase.forEach((phase, n) => {
    put(phase, phaseBits);
    put(beam.attenuation[n] ?? layout.attenuationStates, attenuationBits);
  });
  return bytes;
}

/** An attenuation code past the last is as quiet as the element can be. */
export function unpackBeam(bytes: Uint8Array, layout: CodeLayout): BeamCodes {
  if (bytes.length !== packedBeamBytes(layout)) {
    throw new RangeError(`a packed beam has ${packedBeamBytes(layout)} bytes, not ${bytes.length}`);
  }
  const { phaseBits, attenuationBits } = fieldBits(layout);
  let at = 0;
  const take = (bits: number): number => {
    let code = 0;
    for (const end = at + bits; at < end; at++) {
      code = (code << 1) | ((bytes[at >> 3]! >> (7 - (at & 7))) & 1);
    }
    return code;
  };
  const quietest = layout.mute ? null : layout.attenuationStates - 1;
  const phase: number[] = [];
  const attenuation: (number | null)[] = [];
  for (let n = 0; n < layout.elements; n++) {
    phase.push(take(phaseBits));
    const code = take(attenuationBits);
    attenuation.push(code < layout.attenuationStates ? code : quietest);
  }
  return { phase, attenuation };
}

const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

/** 32-bit FNV-1a. Not a CRC, so that damage which fools a frame's CRC does not fool this too. */
export function digestBytes(bytes: Iterable<number>, digestSoFar = FNV_OFFSET): number {
  let digest = digestSoFar;
  for (const byte of bytes) digest = Math.imul(digest ^ byte, FNV_PRIME);
  return digest >>> 0;
}

/** The digest of each live beam's index and bytes in turn. */
export function digestPackedTable(beams: readonly (Uint8Array | null)[]): number {
  return beams.reduce(
    (digest, bytes, index) => (bytes ? digestBytes(bytes, digestBytes([index], digest)) : digest),
    FNV_OFFSET,
  );
}
