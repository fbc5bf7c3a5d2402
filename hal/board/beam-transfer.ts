import assert from "node:assert/strict";
import { STAGE_OVERHEAD_BYTES } from "../../protocol/array-methods.js";
import { ArrayError } from "../array-error.js";
import { Pieces, type MovePiece } from "./pieces.js";
import type { BoardSession } from "./session.js";

/** Of a frame that holds a reply, apart from the bytes that were read. */
const REPLY_OVERHEAD_BYTES = 20;

/** Carries packed beams to a board's staging buffers, and back from its live ones. */
export class BeamTransfer {
  readonly #pieces: Pieces;

  constructor(
    private readonly session: BoardSession,
    private readonly beamBytes: number,
    maxMessageBytes: number,
  ) {
    this.#pieces = new Pieces(session.damage, maxMessageBytes - STAGE_OVERHEAD_BYTES);
  }

  /** Sends the beams that are not null. */
  async stage(beams: readonly (Uint8Array | null)[]): Promise<void> {
    assert(
      beams.every((bytes) => !bytes || bytes.length === this.beamBytes),
      "a beam fills its staging buffer",
    );
    const ranges = beams.flatMap((bytes, beam) =>
      bytes ? { beam, offset: 0, length: bytes.length } : [],
    );
    const stagePiece: MovePiece = async ({ beam, offset, length }, isWanted) => {
      const bytes = beams[beam]!.subarray(offset, offset + length);
      const patience = { replyBytes: REPLY_OVERHEAD_BYTES, isWanted };
      await this.session.call("stage", [beam, offset, bytes], patience);
    };
    await this.#pieces.move(ranges, this.session.window, stagePiece);
  }

  /** Null for a beam that is off. The first piece shows that, so they go one at a time. */
  async read(beam: number): Promise<Uint8Array | null> {
    const bytes = new Uint8Array(this.beamBytes);
    let isOff = false;
    const readPiece: MovePiece = async ({ offset, length }, isWanted) => {
      if (isOff) return;
      const patience = { replyBytes: length + REPLY_OVERHEAD_BYTES, isWanted };
      const part = await this.session.call("read", [beam, offset, length], patience);
      if (part && part.length !== length) {
        const cause = `"read" gave ${part.length} bytes for ${length}; check the board's firmware`;
        throw new ArrayError("refused", `${this.session.line.name}: ${cause}`);
      }
      if (part) bytes.set(part, offset);
      else isOff = true;
    };
    await this.#pieces.move([{ beam, offset: 0, length: bytes.length }], 1, readPiece);
    return isOff ? null : bytes;
  }
}
