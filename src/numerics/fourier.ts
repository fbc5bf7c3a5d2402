// X[k] = Σ x[n] · exp(−j 2π k n / size), by fft.js. Sizes are powers of two.

import FFT from "fft.js";

// One for each power of two at most. Setting one up costs more than running it.
const transforms = new Map<number, { fft: FFT; input: Float64Array }>();

/**
 * The discrete Fourier transform of what `fill` writes into a list of zeros.
 * Both lists hold `size` complex numbers, with re and im interleaved.
 */
export function fourier(
  size: number,
  fill: (input: Float64Array) => void,
  output: Float64Array = new Float64Array(2 * size),
): Float64Array {
  if (!transforms.has(size)) {
    transforms.set(size, { fft: new FFT(size), input: new Float64Array(2 * size) });
  }
  const { fft, input } = transforms.get(size)!;
  fill(input.fill(0));
  fft.transform(output, input);
  return output;
}

export const powerOfTwoFrom = (least: number): number => 2 ** Math.ceil(Math.log2(least));
