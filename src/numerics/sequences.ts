/** This many whole numbers, from `first` up. */
export const range = (first: number, count: number): number[] =>
  Array.from({ length: count }, (_, index) => first + index);

/** Its multiples, modulo 1, spread evenly however many are taken, and need no seed. */
export const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;
