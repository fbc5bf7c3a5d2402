/** Stops at −300 dB, so that no figure is infinite. */
export const decibels = (power: number): number => 10 * Math.log10(Math.max(power, 1e-30));
export const amplitudeOf = (levelDb: number): number => 10 ** (levelDb / 20);
export const powerOf = (levelDb: number): number => 10 ** (levelDb / 10);

export const DB_PER_NEPER = 20 / Math.LN10;
