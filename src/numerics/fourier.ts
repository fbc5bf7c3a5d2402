// X[k] = Σ x[n] · exp(−j 2π k n / size), by fft.js. Sizes are powers of two.

import FFT from "fft.js";
import { zeroVector, type ComplexVector } from "./complex-vector.js";

/** Complex numbers with re and im interleaved, as fft.js takes and gives them. */
export type Spectrum = Float64Array;

interface Transform {
  readonly fft: FFT;
  readonly input: Float64Array;
  readonly output: Float64Array;
}

// One for each power of two at most. Setting one up costs more than running it.
const transforms = new Map<number, Transform>();

function transformOf(size: number): Transform {
  let transform = transforms.get(size);
  if (!transform) {
    const [input, output] = [new Float64Array(2 * size), new Float64Array(2 * size)];
    transforms.set(size, (transform = { fft: new FFT(size), input, output }));
  }
  return transform;
}

/** The transform of what `fill` writes, interleaved, into a list of zeros. */
export function fourier(
  size: number,
  fill: (input: Float64Array) => void,
  output: Spectrum = new Float64Array(2 * size),
): Spectrum {
  const { fft, input } = transformOf(size);
  fill(input.fill(0));
  fft.transform(output, input);
  return output;
}

/** The transform of a vector that is padded with zeros, or cut, to this size. */
export function spectrumOf(
  { re, im }: ComplexVector,
  size: number,
  output: Spectrum = new Float64Array(2 * size),
): Spectrum {
  const { fft, input } = transformOf(size);
  const length = Math.min(size, re.length);
  for (let n = 0; n < length; n++) {
    input[2 * n] = re[n]!;
    input[2 * n + 1] = im[n]!;
  }
  fft.transform(output, input.fill(0, 2 * length));
  return output;
}

/** `length` entries, from `from` on, of the vector that has this spectrum. */
export function vectorOf(spectrum: Spectrum, from: number, length: number): ComplexVector {
  const size = spectrum.length >> 1;
  const { fft, output } = transformOf(size);
  // Transforming twice reverses a vector, and multiplies it by its size.
  fft.transform(output, spectrum);
  const vector = zeroVector(length);
  const { re, im } = vector;
  for (let n = 0; n < length; n++) {
    const at = 2 * ((size - from - n) & (size - 1));
    re[n] = output[at]! / size;
    im[n] = output[at + 1]! / size;
  }
  return vector;
}

export const powerOfTwoFrom = (least: number): number => 2 ** Math.ceil(Math.log2(least));
