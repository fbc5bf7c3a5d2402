import { expect, test } from "vitest";
import { conjugateGradients, invertInPlace } from "../../../src/numerics/linear-solvers.js";

// The second difference of three points, whose inverse is known in closed form.
const MATRIX = [2, -1, 0, -1, 2, -1, 0, -1, 2];
const INVERSE = [3, 2, 1, 2, 4, 2, 1, 2, 3].map((entry) => entry / 4);

const near = (values) => values.map((value) => expect.closeTo(value, 12));

test("a positive definite matrix is inverted", () => {
  const matrix = Float64Array.from(MATRIX);
  invertInPlace(matrix, 3);
  expect([...matrix]).toEqual(near(INVERSE));
});

test("conjugate gradients solve three equations in three steps, whose gains add up to bᵀ·x", () => {
  const system = {
    *multiply(vector, result) {
      yield;
      result.set(
        [0, 3, 6].map((row) => vector.reduce((sum, each, j) => sum + MATRIX[row + j] * each, 0)),
      );
    },
    *precondition(vector, result) {
      yield;
      result.set(vector);
    },
  };
  const [x, gains] = [new Float64Array(3), []];
  Array.from(
    conjugateGradients(system, Float64Array.of(1, 0, 0), x, (gain) => gains.push(gain) === 3),
  );
  expect([...x]).toEqual(near(INVERSE.slice(0, 3)));
  expect(gains[0] + gains[1] + gains[2]).toBeCloseTo(0.75, 12);
});
