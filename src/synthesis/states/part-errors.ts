/** The `element` of rows that hold for every element. */
export const EVERY_ELEMENT = 0;
const NO_ROW = -1;

/** A part's error at one code. */
export interface CodeError {
  readonly code: number;
  readonly gainDb: number;
  readonly phaseDeg: number;
}

/** Errors summed by code, in dB and degrees. */
export interface ErrorsByCode {
  readonly gainDb: Float64Array;
  readonly phaseDeg: Float64Array;
}

/**
 * The rows of one kind of part in a beam: its phase shifters, or its attenuators. Each element's
 * are chained through typed arrays, since an object for each row costs as much as a synthesis.
 */
export class PartErrors {
  readonly elements: number;
  /** By element, from 1, its last row. */
  readonly #last: Int32Array;
  /** By row, the same element's row before it. */
  readonly #before: Int32Array;
  readonly #code: Int32Array;
  readonly #gainDb: Float64Array;
  readonly #phaseDeg: Float64Array;
  #count = 0;

  constructor(elements: number, mostRows: number) {
    this.elements = elements;
    this.#last = new Int32Array(elements + 1).fill(NO_ROW);
    this.#before = new Int32Array(mostRows);
    this.#code = new Int32Array(mostRows);
    this.#gainDb = new Float64Array(mostRows);
    this.#phaseDeg = new Float64Array(mostRows);
  }

  add(element: number, code: number, gainDb: number, phaseDeg: number): void {
    const row = this.#count++;
    this.#before[row] = this.#last[element]!;
    this.#last[element] = row;
    this.#code[row] = code;
    this.#gainDb[row] = gainDb;
    this.#phaseDeg[row] = phaseDeg;
  }

  hasRows(element: number): boolean {
    return this.#last[element] !== NO_ROW;
  }

  rowsOf(element: number): CodeError[] {
    const rows: CodeError[] = [];
    for (let row = this.#last[element]!; row !== NO_ROW; row = this.#before[row]!) {
      rows.push({
        code: this.#code[row]!,
        gainDb: this.#gainDb[row]!,
        phaseDeg: this.#phaseDeg[row]!,
      });
    }
    return rows.reverse();
  }

  /** Adds an element's rows to the sums. */
  addTo(sums: ErrorsByCode, element: number): void {
    for (let row = this.#last[element]!; row !== NO_ROW; row = this.#before[row]!) {
      sums.gainDb[this.#code[row]!]! += this.#gainDb[row]!;
      sums.phaseDeg[this.#code[row]!]! += this.#phaseDeg[row]!;
    }
  }

  /** The errors that every element has, in a part with this many codes. */
  common(codes: number): ErrorsByCode {
    const sums = { gainDb: new Float64Array(codes), phaseDeg: new Float64Array(codes) };
    this.addTo(sums, EVERY_ELEMENT);
    return sums;
  }

  /** Adds to sums[n] the error at codes[n] of the element whose index is indices[n]. */
  addAtCodes(
    sums: ErrorsByCode,
    codes: readonly (number | null)[],
    indices: readonly number[],
    codeCount: number,
  ): void {
    const common = this.common(codeCount);
    codes.forEach((code, n) => {
      if (code === null) return;
      sums.gainDb[n]! += common.gainDb[code]!;
      sums.phaseDeg[n]! += common.phaseDeg[code]!;
      for (let row = this.#last[indices[n]! + 1]!; row !== NO_ROW; row = this.#before[row]!) {
        if (this.#code[row] !== code) continue;
        sums.gainDb[n]! += this.#gainDb[row]!;
        sums.phaseDeg[n]! += this.#phaseDeg[row]!;
      }
    });
  }
}
