/** The piecewise linear function through (xs, ys), continued straight past both ends. */
export function interpolate(x: number, xs: readonly number[], ys: readonly number[]): number {
  let piece = 0;
  while (piece < xs.length - 2 && x > xs[piece + 1]!) piece++;
  const share = (x - xs[piece]!) / (xs[piece + 1]! - xs[piece]!);
  return ys[piece]! + share * (ys[piece + 1]! - ys[piece]!);
}
