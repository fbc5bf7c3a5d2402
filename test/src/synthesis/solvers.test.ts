import { expect, test } from "vitest";
import { seededRandom } from "../../../sim/random.js";
import { scaled } from "../../../src/numerics/complex-vector.js";
import { minimize } from "../../../src/numerics/lbfgs.js";
import { toeplitzProduct, toeplitzSolver } from "../../../src/numerics/toeplitz.js";
import { Sampling } from "../../../src/synthesis/fit/sampling.js";
import { directPower, polarWeights } from "../pattern/reference.js";

const random = seededRandom(1);
const noise = (count) =>
  polarWeights(Array.from({ length: count }, () => [random(), 360 * random()]));
const dot = (a, b) => a.re.reduce((sum, x, i) => sum + x * b.re[i] + a.im[i] * b.im[i], 0);

test("a sampling has the true field, and projecting is its adjoint", () => {
  const spans = [
    { low: -0.9, high: 0.13 },
    { low: 0.1, high: 1.02 },
  ];
  const sampling = new Sampling(spans, { elements: 21, spacing: 0.7 });
  const [weights, values] = [noise(21), noise(sampling.u.length)];
  const field = sampling.fieldOf(weights);
  sampling.u.forEach((u, k) => {
    expect(field.re[k] ** 2 + field.im[k] ** 2).toBeCloseTo(directPower(weights, 0.7, u), 9);
  });
  expect(dot(field, values)).toBeCloseTo(dot(weights, sampling.project(values)), 9);
});

/** Row `row` of the Hermitian Toeplitz matrix with this first column, times x. */
function rowTimes(column, row, x) {
  let [re, im] = [0, 0];
  x.re.forEach((_, at) => {
    const lag = Math.abs(row - at);
    const [p, q] = [column.re[lag], Math.sign(row - at) * column.im[lag]];
    re += p * x.re[at] - q * x.im[at];
    im += p * x.im[at] + q * x.re[at];
  });
  return [re, im];
}

test.each([
  [17, []],
  [17, [0]],
  [17, [2, 3, 9, 16]],
  [2, []],
  [258, []],
  [513, []],
  [700, [0, 1, 350, 351, 352, 699]],
])("a Toeplitz system of %d is solved with %j pinned, and multiplied by", (size, pinned) => {
  const [column, b] = [noise(size), noise(size)];
  [column.re[0], column.im[0]] = [5 * Math.sqrt(size), 0];
  const x = toeplitzSolver(column, pinned)(b);
  const product = toeplitzProduct(column)(x);
  for (let row = 0; row < size; row++) {
    const [re, im] = rowTimes(column, row, x);
    const residual = pinned.includes(row)
      ? [x.re[row], x.im[row]]
      : [re - b.re[row], im - b.im[row]];
    expect(Math.hypot(...residual, re - product.re[row], im - product.im[row])).toBeLessThan(1e-12);
  }
});

test("L-BFGS follows Rosenbrock's valley to its minimum at 1 + j", () => {
  const slopeAt = ({ re: [x], im: [y] }) => ({
    value: (1 - x) ** 2 + 10 * (y - x * x) ** 2,
    negativeGradient: { re: [1 - x + 20 * x * (y - x * x)], im: [-10 * (y - x * x)] },
  });
  const { re, im } = minimize(slopeAt, (b) => scaled(b, 0.02), { re: [-1], im: [1] }, 60);
  expect([re[0], im[0]]).toEqual([expect.closeTo(1, 4), expect.closeTo(1, 4)]);
});
