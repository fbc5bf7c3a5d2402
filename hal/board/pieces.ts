// Moves beams to or from a board in pieces, which shrink as the line worsens and grow as it mends.
import assert from "node:assert/strict";
import type { DamageRate } from "../line/damage-rate.js";
import { Withdrawn } from "../rpc-link.js";

/** Some bytes of one beam. */
export interface ByteRange {
  readonly beam: number;
  readonly offset: number;
  readonly length: number;
}

/** Fails with Withdrawn once `isWanted` says no. */
export type MovePiece = (piece: ByteRange, isWanted: () => boolean) => Promise<void>;

/** Longer frames waste fewer bytes, but a mute may have to wait for two of them. */
const LONGEST_PIECE_BYTES = 172;
/** A request and its reply add about 42 bytes, so shorter pieces are hardly less likely to be lost. */
const SHORTEST_PIECE_BYTES = 16;
/**
 * The damaged bytes to expect in one piece. If lost frames cost only their wire time the best is
 * about 0.45 at 1 byte in 100, and if they cost only a timeout it is 1.
 */
const DAMAGE_PER_PIECE = 0.6;
/** A lost piece is cut again if it is this many times too long. Otherwise it is repeated. */
const RECUT_RATIO = 1.5;

export class Pieces {
  readonly #longestBytes: number;

  constructor(
    private readonly damage: DamageRate,
    boardLimitBytes: number,
  ) {
    this.#longestBytes = Math.min(LONGEST_PIECE_BYTES, boardLimitBytes);
  }

  /** Moves every byte of the ranges once, with up to `inFlight` pieces under way. */
  async move(ranges: readonly ByteRange[], inFlight: number, movePiece: MovePiece): Promise<void> {
    const left = [...ranges];
    let failed = false;
    let movedBytes = 0;
    const work = async (): Promise<void> => {
      while (left.length > 0 && !failed) {
        const piece = this.#cutFrom(left);
        const isWanted = (): boolean => !failed && piece.length <= RECUT_RATIO * this.#bestBytes();
        try {
          await movePiece(piece, isWanted);
          movedBytes += piece.length;
        } catch (error) {
          failed ||= !(error instanceof Withdrawn);
          if (!(error instanceof Withdrawn)) throw error;
          // In halves, so that this ends even if the estimate keeps changing its mind.
          left.unshift(...cut(piece, Math.ceil(piece.length / 2)));
        }
      }
    };
    await Promise.all(Array.from({ length: inFlight }, work));
    assert.equal(
      movedBytes,
      ranges.reduce((sum, { length }) => sum + length, 0),
    );
  }

  #bestBytes(): number {
    const bytes = Math.floor(DAMAGE_PER_PIECE / this.damage.perByte);
    return Math.min(this.#longestBytes, Math.max(SHORTEST_PIECE_BYTES, bytes));
  }

  /** Takes the first of equal pieces, so that no short one is left over. */
  #cutFrom(ranges: ByteRange[]): ByteRange {
    const range = ranges.shift()!;
    const count = Math.ceil(range.length / this.#bestBytes());
    const [piece, rest] = cut(range, Math.ceil(range.length / count));
    if (rest.length > 0) ranges.unshift(rest);
    return piece;
  }
}

function cut({ beam, offset, length }: ByteRange, firstBytes: number): [ByteRange, ByteRange] {
  return [
    { beam, offset, length: firstBytes },
    { beam, offset: offset + firstBytes, length: length - firstBytes },
  ];
}
