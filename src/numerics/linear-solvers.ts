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

/** A positive definite matrix, known by what it does. Each function writes into `result`. */
export interface LinearSystem {
  multiply(vector: Float64Array, result: Float64Array): void;
  /** Multiplies by something near the inverse. */
  precondition(vector: Float64Array, result: Float64Array): void;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let n = 0; n < a.length; n++) sum += a[n]! * b[n]!;
  return sum;
}

/**
 * Adds the solution of A·x = b to `x` by conjugate gradients, and uses up `b`. After each step it
 * yields how much that step lowered xᵀ·A·x − 2·bᵀ·x, so that the caller can stop or pause.
 */
export function* conjugateGradients(
  system: LinearSystem,
  b: Float64Array,
  x: Float64Array,
): Generator<number, void> {
  const [direction, work] = [new Float64Array(b.length), new Float64Array(b.length)];
  for (let lastSize = Infinity; ;) {
    system.precondition(b, work);
    const size = dot(b, work);
    if (!(size > 0)) return;
    const carried = size / lastSize;
    for (let n = 0; n < b.length; n++) direction[n] = work[n]! + carried * direction[n]!;
    system.multiply(direction, work);
    const length = size / dot(direction, work);
    for (let n = 0; n < b.length; n++) {
      x[n]! += length * direction[n]!;
      b[n]! -= length * work[n]!;
    }
    lastSize = size;
    yield length * size;
  }
}
