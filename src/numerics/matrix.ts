/** A real matrix, row after row. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly entries: Float64Array;
}

export function matrixOf(
  rows: number,
  columns: number,
  entryAt: (row: number, column: number) => number,
): Matrix {
  const entries = new Float64Array(rows * columns);
  for (let at = 0; at < entries.length; at++) {
    entries[at] = entryAt(Math.floor(at / columns), at % columns);
  }
  return { rows, columns, entries };
}

/** Writes matrix · vector at the start of `result`. Any entries of `vector` past the columns are left out. */
export function multiply(
  { rows, columns, entries }: Matrix,
  vector: Float64Array,
  result: Float64Array,
): void {
  let row = 0;
  // Four sums at once share each load of the vector, and do not wait for each other's additions.
  for (; row + 4 <= rows; row += 4) {
    let first = 0;
    let second = 0;
    let third = 0;
    let fourth = 0;
    for (let column = 0, at = row * columns; column < columns; column++, at++) {
      const value = vector[column]!;
      first += entries[at]! * value;
      second += entries[at + columns]! * value;
      third += entries[at + 2 * columns]! * value;
      fourth += entries[at + 3 * columns]! * value;
    }
    result[row] = first;
    result[row + 1] = second;
    result[row + 2] = third;
    result[row + 3] = fourth;
  }
  for (; row < rows; row++) {
    let sum = 0;
    for (let column = 0; column < columns; column++) {
      sum += entries[row * columns + column]! * vector[column]!;
    }
    result[row] = sum;
  }
}
