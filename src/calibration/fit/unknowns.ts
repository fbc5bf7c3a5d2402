// All that the fit solves for, as one vector x, and the normal equations of a step in it:
//
//   (Eᵀ·Jᴴ·W·J·E + P) · step = Eᵀ·Jᴴ·W·residuals − P·x.
//
// E expands the unknowns into the model's slots, J is the model's Jacobian, and W and P hold the
// inverse variances of the readings and of the priors. The right side is called the gradient.
import { polar, type Complex } from "../../numerics/complex.js";
import { zeroVector, type ComplexVector } from "../../numerics/complex-vector.js";
import type { LinearSystem } from "../../numerics/linear-solvers.js";
import { sum } from "../../numerics/statistics.js";
import { CONSTANT_SHAPE, type CodeAxes } from "./code-axis.js";
import { ErrorCurves } from "./error-curves.js";
import type { ReadingModel } from "./reading-model.js";

const PARTS = ["re", "im"] as const;

interface Block {
  readonly axis: keyof CodeAxes;
  readonly part: keyof ComplexVector;
  readonly curves: ErrorCurves;
  readonly firstUnknown: number;
  readonly firstSlot: number;
}

export class Unknowns implements LinearSystem {
  readonly values: Float64Array;
  readonly #blocks: Block[] = [];
  /** The backgrounds follow the curves: real parts, then imaginary ones. */
  readonly #firstBackground: number;
  readonly #beams: number;
  readonly #slots: ComplexVector;
  readonly #slotGradient: ComplexVector;
  #backgroundInformation: Float64Array = new Float64Array();
  #weights: Float64Array = new Float64Array();

  constructor(
    private readonly model: ReadingModel,
    axes: CodeAxes,
  ) {
    let firstUnknown = 0;
    for (const axis of ["phase", "attenuation"] as const) {
      for (const part of PARTS) {
        const [firstSlot, free] = axis === "phase" ? [0, CONSTANT_SHAPE] : [model.attenuationStart];
        const curves = new ErrorCurves(axes[axis], model.chains, free);
        this.#blocks.push({ axis, part, curves, firstUnknown, firstSlot });
        firstUnknown += curves.size;
      }
    }
    this.#firstBackground = firstUnknown;
    this.#beams = model.slots - model.backgroundStart;
    this.values = new Float64Array(firstUnknown + 2 * this.#beams);
    this.#slots = zeroVector(model.slots);
    this.#slotGradient = zeroVector(model.slots);
  }

  /** The model's slots for a vector of unknowns. The next call overwrites them. */
  *expand(vector = this.values): Generator<void, ComplexVector> {
    for (const block of this.#blocks) {
      yield;
      block.curves.expand(slice(vector, block), this.#slots[block.part].subarray(block.firstSlot));
    }
    PARTS.forEach((part, k) => {
      const first = this.#firstBackground + k * this.#beams;
      this.#slots[part].set(
        vector.subarray(first, first + this.#beams),
        this.model.backgroundStart,
      );
    });
    return this.#slots;
  }

  /** Sets up the equations for these weights of the readings, and gives their right-hand side. */
  *prepare(weights: Float64Array): Generator<void, Float64Array> {
    this.#weights = weights;
    const information = yield* this.model.information(weights);
    this.#backgroundInformation = information.re.subarray(this.model.backgroundStart);
    for (const { curves, part, firstSlot } of this.#blocks) {
      yield* curves.weigh(information[part].subarray(firstSlot));
    }
    const gradient = new Float64Array(this.values.length);
    yield* this.model.backProject(weights, this.#slotGradient);
    yield* this.#project(gradient, this.values, -1);
    return gradient;
  }

  *multiply(vector: Float64Array, result: Float64Array): Generator<void, void> {
    yield* this.model.backProject(this.#weights, this.#slotGradient, yield* this.expand(vector));
    yield* this.#project(result, vector, 1);
  }

  *precondition(vector: Float64Array, result: Float64Array): Generator<void, void> {
    for (const block of this.#blocks) {
      yield;
      block.curves.precondition(slice(vector, block), slice(result, block));
    }
    for (let k = 0, at = this.#firstBackground; at < vector.length; k++, at++) {
      result[at] = vector[at]! / this.#backgroundInformation[k % this.#beams]!;
    }
  }

  determined(freeShare: number): number {
    return 2 * this.#beams + sum(this.#blocks.map(({ curves }) => curves.determined(freeShare)));
  }

  *learn(freeShare: number): Generator<void, void> {
    for (const block of this.#blocks) {
      yield;
      block.curves.centre(slice(this.values, block));
      block.curves.learn(slice(this.values, block), freeShare);
    }
  }

  /** Gives the marked slots a wide prior, so that the readings alone decide them. */
  free(marks: Uint8Array): void {
    for (const { curves, firstSlot } of this.#blocks) curves.free(marks.subarray(firstSlot));
  }

  /** A chain's own errors at every code of a part, or without a chain the common ones. */
  errorsOf(axis: keyof CodeAxes, chain?: number): ComplexVector {
    const [re, im] = this.#blocks
      .filter((block) => block.axis === axis)
      .map((block) => block.curves.atEveryCode(slice(this.values, block), chain));
    return { re: re!, im: im! };
  }

  constantOf(chain: number): Complex {
    const [nepers, radians] = this.#blocks
      .filter(({ axis }) => axis === "phase")
      .map((block) => block.curves.curveIn(slice(this.values, block), chain)[CONSTANT_SHAPE]);
    return polar(Math.exp(nepers!), radians!);
  }

  /** Writes Eᵀ · (the gradient by slot) + priorSign · P · vector. */
  *#project(result: Float64Array, vector: Float64Array, priorSign: number): Generator<void, void> {
    for (const block of this.#blocks) {
      yield;
      const { curves, part, firstSlot } = block;
      curves.project(this.#slotGradient[part].subarray(firstSlot), slice(result, block));
      curves.addPrior(slice(vector, block), slice(result, block), priorSign);
    }
    PARTS.forEach((part, k) => {
      const gradient = this.#slotGradient[part].subarray(this.model.backgroundStart);
      result.set(gradient, this.#firstBackground + k * this.#beams);
    });
  }
}

const slice = (vector: Float64Array, { firstUnknown, curves }: Block): Float64Array =>
  vector.subarray(firstUnknown, firstUnknown + curves.size);
