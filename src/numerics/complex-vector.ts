/** Real and imaginary parts, of equal length. */
export interface ComplexVector {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

export const zeroVector = (length: number): ComplexVector => ({
  re: new Float64Array(length),
  im: new Float64Array(length),
});

export function multiplied(a: ComplexVector, b: ComplexVector): ComplexVector {
  const product = zeroVector(a.re.length);
  for (let n = 0; n < a.re.length; n++) {
    product.re[n] = a.re[n]! * b.re[n]! - a.im[n]! * b.im[n]!;
    product.im[n] = a.re[n]! * b.im[n]! + a.im[n]! * b.re[n]!;
  }
  return product;
}

export const copyOf = ({ re, im }: ComplexVector): ComplexVector => ({
  re: re.slice(),
  im: im.slice(),
});

/** A copy with zeros at these indices. */
export function without(vector: ComplexVector, indices: readonly number[]): ComplexVector {
  const rest = copyOf(vector);
  for (const n of indices) rest.re[n] = rest.im[n] = 0;
  return rest;
}

/** Times a complex number of this size and angle. */
export function scaled({ re, im }: ComplexVector, size: number, angleRad = 0): ComplexVector {
  const [cos, sin] = [size * Math.cos(angleRad), size * Math.sin(angleRad)];
  const result = zeroVector(re.length);
  for (let n = 0; n < re.length; n++) {
    result.re[n] = re[n]! * cos - im[n]! * sin;
    result.im[n] = re[n]! * sin + im[n]! * cos;
  }
  return result;
}

export function magnitudesOf(
  { re, im }: ComplexVector,
  sizes: Float64Array = new Float64Array(re.length),
): Float64Array {
  for (let n = 0; n < re.length; n++) sizes[n] = Math.sqrt(re[n]! * re[n]! + im[n]! * im[n]!);
  return sizes;
}

/** From 0 to 1, which is reached when one is a complex multiple of the other. */
export function correlation(a: ComplexVector, b: ComplexVector): number {
  let [re, im, powerA, powerB] = [0, 0, 0, 0];
  for (let n = 0; n < a.re.length; n++) {
    re += a.re[n]! * b.re[n]! + a.im[n]! * b.im[n]!;
    im += a.re[n]! * b.im[n]! - a.im[n]! * b.re[n]!;
    powerA += a.re[n]! ** 2 + a.im[n]! ** 2;
    powerB += b.re[n]! ** 2 + b.im[n]! ** 2;
  }
  return Math.min(1, Math.sqrt((re * re + im * im) / (powerA * powerB)) || 0);
}

/** a + factor · b. */
export function plusScaled(a: ComplexVector, factor: number, b: ComplexVector): ComplexVector {
  const sum = zeroVector(a.re.length);
  for (let n = 0; n < a.re.length; n++) {
    sum.re[n] = a.re[n]! + factor * b.re[n]!;
    sum.im[n] = a.im[n]! + factor * b.im[n]!;
  }
  return sum;
}

/** Re aᴴb: the inner product of the two as real vectors. */
export function realDot(a: ComplexVector, b: ComplexVector): number {
  let sum = 0;
  for (let n = 0; n < a.re.length; n++) sum += a.re[n]! * b.re[n]! + a.im[n]! * b.im[n]!;
  return sum;
}
