export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let n = 0; n < values.length; n++) total += values[n]!;
  return total;
}

export const mean = (values: ArrayLike<number>): number => sum(values) / values.length;

/** For any length. `Math.max(...values)` overflows the stack on a long list. */
export function maxOf(values: ArrayLike<number>): number {
  let most = -Infinity;
  for (let n = 0; n < values.length; n++) most = Math.max(most, values[n]!);
  return most;
}

export function minOf(values: ArrayLike<number>): number {
  let least = Infinity;
  for (let n = 0; n < values.length; n++) least = Math.min(least, values[n]!);
  return least;
}
