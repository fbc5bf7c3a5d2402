// Minimises a smooth real function f of a complex vector by L-BFGS (Nocedal, 1980): Newton's method,
// with a given guess at the inverse of the curvature, corrected by the steps taken so far.

import { realDot, plusScaled, type ComplexVector } from "./complex-vector.js";

export interface Slope {
  readonly value: number;
  /** −∂f/∂x̄. */
  readonly negativeGradient: ComplexVector;
}

/** A step s, the change y that it made to the gradient, and sᵀy. */
interface Pair {
  readonly s: ComplexVector;
  readonly y: ComplexVector;
  readonly curvature: number;
}

const MOST_HALVINGS = 8;

/** The two-loop recursion. */
function direction(
  negativeGradient: ComplexVector,
  pairs: readonly Pair[],
  precondition: (b: ComplexVector) => ComplexVector,
): ComplexVector {
  let q = negativeGradient;
  const shares: number[] = [];
  for (let i = pairs.length - 1; i >= 0; i--) {
    shares[i] = realDot(pairs[i]!.s, q) / pairs[i]!.curvature;
    q = plusScaled(q, -shares[i]!, pairs[i]!.y);
  }
  return pairs.reduce(
    (step, { s, y, curvature }, i) =>
      plusScaled(step, shares[i]! - realDot(y, step) / curvature, s),
    precondition(q),
  );
}

/** Takes up to this many steps, each of which lowers f. */
export function minimize(
  slopeAt: (x: ComplexVector) => Slope,
  precondition: (b: ComplexVector) => ComplexVector,
  start: ComplexVector,
  steps: number,
): ComplexVector {
  let [x, here] = [start, slopeAt(start)];
  const pairs: Pair[] = [];
  for (let step = 0; step < steps; step++) {
    const full = direction(here.negativeGradient, pairs, precondition);
    let next = plusScaled(x, 1, full);
    let there = slopeAt(next);
    for (let halvings = 1; !(there.value < here.value); halvings++) {
      if (halvings > MOST_HALVINGS) return x;
      next = plusScaled(x, 2 ** -halvings, full);
      there = slopeAt(next);
    }
    const [s, y] = [
      plusScaled(next, -1, x),
      plusScaled(here.negativeGradient, -1, there.negativeGradient),
    ];
    const curvature = realDot(s, y);
    // Where f curves downwards, what was learnt on the way there no longer holds.
    if (curvature > 0) pairs.push({ s, y, curvature });
    else pairs.length = 0;
    [x, here] = [next, there];
  }
  return x;
}
