import { BeamAction } from "../protocol/array-methods.js";
import { digestPackedTable } from "../protocol/code-table.js";
import { ErrorCode, RpcError } from "../protocol/rpc-error.js";

/** A board's table memory: a staging buffer and a live buffer for each beam. */
export class BoardTables {
  live: (Uint8Array | null)[];
  readonly #staged: Uint8Array[];

  constructor(
    beams: number,
    private readonly beamBytes: number,
  ) {
    this.live = Array.from({ length: beams }, () => null);
    this.#staged = this.live.map(() => new Uint8Array(beamBytes));
  }

  stage(beam: number, offset: number, bytes: Uint8Array): void {
    this.#checkRange(beam, offset + bytes.length);
    this.#staged[beam]!.set(bytes, offset);
  }

  commit(actions: Uint8Array, digest: number): void {
    if (actions.length > this.live.length || actions.some((a) => a > BeamAction.takeStaged)) {
      throw new RpcError(ErrorCode.badParams, "bad actions");
    }
    const next = this.live.map((bytes, beam) => {
      if (actions[beam] === BeamAction.takeStaged) return this.#staged[beam]!.slice();
      return actions[beam] === BeamAction.keep ? bytes : null;
    });
    if (digestPackedTable(next) !== digest) throw new RpcError(ErrorCode.digestMismatch, "digest");
    this.live = next;
  }

  read(beam: number, offset: number, length: number): Uint8Array | null {
    this.#checkRange(beam, offset + length);
    return this.live[beam]?.slice(offset, offset + length) ?? null;
  }

  #checkRange(beam: number, end: number): void {
    if (beam >= this.live.length || end > this.beamBytes) {
      throw new RpcError(ErrorCode.badParams, "out of range");
    }
  }
}
