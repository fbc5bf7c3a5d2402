/** What each code does to an element. Neither table need be evenly spaced. */
export interface ElementStates {
  /** The advance of each phase code. */
  readonly phaseDeg: readonly number[];
  /** The gain of each attenuation code: 0 at code 0, and falling. */
  readonly gainDb: readonly number[];
  /** Whether a single element can be switched off. */
  readonly mute: boolean;
}

export interface UniformSteps {
  readonly phaseBits: number;
  readonly attenuatorStepDb: number;
  readonly attenuatorRangeDb: number;
  readonly mute: boolean;
}

export function uniformStates(steps: UniformSteps): ElementStates {
  const phases = 2 ** steps.phaseBits;
  const gains = Math.round(steps.attenuatorRangeDb / steps.attenuatorStepDb) + 1;
  return {
    phaseDeg: Array.from({ length: phases }, (_, code) => (code * 360) / phases),
    gainDb: Array.from({ length: gains }, (_, code) => 0 - code * steps.attenuatorStepDb),
    mute: steps.mute,
  };
}

/** How far one element is from what its codes ask for. */
export interface ElementError {
  /** From 1, at the bottom. */
  readonly element: number;
  /** From 1. Without it the row holds for every beam, on top of that beam's own row. */
  readonly beam?: number | undefined;
  readonly gainDb: number;
  readonly phaseDeg: number;
  readonly dead?: boolean | undefined;
}
