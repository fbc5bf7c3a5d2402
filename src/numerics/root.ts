const MAX_STEPS = 60;

/** Where f crosses zero between a and b, by the Illinois method. Null if their signs agree. */
export function findRoot(
  f: (x: number) => number,
  a: number,
  b: number,
  tolerance: number,
): number | null {
  let [atA, atB] = [f(a), f(b)];
  if (Math.abs(atA) <= tolerance) return a;
  if (!(atA * atB <= 0)) return null;
  for (let step = 0; step < MAX_STEPS && Math.abs(atB) > tolerance; step++) {
    const next = b - (atB * (b - a)) / (atB - atA);
    const atNext = f(next);
    if (atNext * atB < 0) [a, atA] = [b, atB];
    else atA /= 2;
    [b, atB] = [next, atNext];
  }
  return b;
}
