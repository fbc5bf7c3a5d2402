/** Inverts a small positive definite matrix, stored row by row, by Gauss and Jordan's method. */
export function invertInPlace(matrix: Float64Array, size: number): void {
  for (let p = 0; p < size; p++) {
    const pivotRow = p * size;
    const inverse = 1 / matrix[pivotRow + p]!;
    matrix[pivotRow + p] = 1;
    for (let j = 0; j < size; j++) matrix[pivotRow + j]! *= inverse;
    for (let row = 0; row < size * size; row += size) {
      if (row === pivotRow) continue;
      const factor = matrix[row + p]!;
      matrix[row + p] = 0;
      for (let j = 0; j < size; j++) matrix[row + j]! -= factor * matrix[pivotRow + j]!;
    }
  }
}

/** A positive definite matrix, known by what it does. Each writes into `result`, and may pause. */
export interface LinearSystem {
  multiply(vector: Float64Array, result: Float64Array): Generator<void, void>;
  /** Multiplies by something near the inverse. */
  precondition(vector: Float64Array, result: Float64Array): Generator<void, void>;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let n = 0; n < a.length; n++) sum += a[n]! * b[n]!;
  return sum;
}

/** Writes a + factor · b into `result`, which may be either. */
function addScaled(a: Float64Array, factor: number, b: Float64Array, result: Float64Array): void {
  for (let n = 0; n < a.length; n++) result[n] = a[n]! + factor * b[n]!;
}

/**
 * Adds the solution of A·x = b to `x` by conjugate gradients, and uses up `b`. After each step,
 * `isEnough` is told how much that step lowered xᵀ·A·x − 2·bᵀ·x.
 */
export function* conjugateGradients(
  system: LinearSystem,
  b: Float64Array,
  x: Float64Array,
  isEnough: (gain: number) => boolean,
): Generator<void, void> {
  const [direction, work] = [new Float64Array(b.length), new Float64Array(b.length)];
  for (let lastSize = Infinity; ;) {
    yield* system.precondition(b, work);
    const size = dot(b, work);
    if (!(size > 0)) return;
    addScaled(work, size / lastSize, direction, direction);
    yield* system.multiply(direction, work);
    const length = size / dot(direction, work);
    addScaled(x, length, direction, x);
    addScaled(b, -length, work, b);
    lastSize = size;
    if (isEnough(length * size)) return;
  }
}
