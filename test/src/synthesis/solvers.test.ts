import { expect, test } from "vitest";
import { seededRandom } from "../../../sim/random.js";
import { toeplitzSolver } from "../../../src/numerics/toeplitz.js";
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

test.each([[[]], [[0]], [[2, 3, 9, 16]]])(
  "a Toeplitz system is solved with %j pinned",
  (pinned) => {
    const [form, b] = [noise(17), noise(17)];
    [form.re[0], form.im[0]] = [20, 0];
    const x = toeplitzSolver(form, pinned)(b);
    const residuals = [...b.re.keys()].map((row) => {
      if (pinned.includes(row)) return Math.hypot(x.re[row], x.im[row]);
      let [re, im] = [-b.re[row], -b.im[row]];
      for (let column = 0; column < 17; column++) {
        const lag = Math.abs(row - column);
        const [p, q] = [form.re[lag], Math.sign(row - column) * form.im[lag]];
        re += p * x.re[column] - q * x.im[column];
        im += p * x.im[column] + q * x.re[column];
      }
      return Math.hypot(re, im);
    });
    expect(Math.max(...residuals)).toBeLessThan(1e-12);
  },
);
