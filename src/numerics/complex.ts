import { sum } from "./statistics.js";

/** One complex number. Long lists of them are a ComplexVector. */
export type Complex = readonly [re: number, im: number];

export const ZERO: Complex = [0, 0];

export const polar = (size: number, angleRad: number): Complex => [
  size * Math.cos(angleRad),
  size * Math.sin(angleRad),
];
export const plus = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const minus = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];
export const times = (a: Complex, b: Complex): Complex => [
  a[0] * b[0] - a[1] * b[1],
  a[0] * b[1] + a[1] * b[0],
];
export const timesReal = (a: Complex, factor: number): Complex => [a[0] * factor, a[1] * factor];
export const conjugate = (a: Complex): Complex => [a[0], -a[1]];
export const squaredSize = (a: Complex): number => a[0] * a[0] + a[1] * a[1];
export const sizeOf = (a: Complex): number => Math.sqrt(squaredSize(a));
export const angleOf = (a: Complex): number => Math.atan2(a[1], a[0]);
export const over = (a: Complex, b: Complex): Complex =>
  timesReal(times(a, conjugate(b)), 1 / squaredSize(b));
export const totalOf = (values: readonly Complex[]): Complex => values.reduce(plus, ZERO);
export const meanOf = (values: readonly Complex[]): Complex =>
  timesReal(totalOf(values), 1 / values.length);

/** The s that minimises Σ |s · values[n] − aim[n]|². */
export function bestScale(values: readonly Complex[], aim: readonly Complex[]): Complex {
  const overlap = totalOf(values.map((value, n) => times(aim[n]!, conjugate(value))));
  return over(overlap, [sum(values.map(squaredSize)) + Number.MIN_VALUE, 0]);
}
