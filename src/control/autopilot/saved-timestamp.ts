import { timestampAt, type Signing } from "../../../protocol/mavlink/signing.js";
import type { Part } from "../runtime/part.js";
import type { Folder } from "../state/folder.js";

const FILE_NAME = "mavlink-timestamp";
const SAVE_PERIOD_MS = 10_000;

/** Keeps a recording of signed frames from being played to a controller that has restarted. */
export class SavedTimestamp implements Part {
  readonly tasks = [{ name: "timestamp", periodMs: SAVE_PERIOD_MS, run: () => this.#save() }];
  #saved: number | undefined;

  constructor(
    private readonly signing: Signing,
    private readonly folder: Folder,
  ) {}

  /** The clock covers the frames since the last save, and the file covers a clock that is not set. */
  async load(unixMs: number): Promise<void> {
    const text = await this.folder.read(FILE_NAME).catch(() => "");
    if (text !== undefined)
      this.signing.refuseUpTo(Math.max(Number(text) || 0, timestampAt(unixMs)));
  }

  async #save(): Promise<void> {
    const timestamp = this.signing.newestTimestamp;
    if (timestamp === this.#saved) return;
    await this.folder.write(`${FILE_NAME}.new`, `${timestamp}\n`);
    await this.folder.rename(`${FILE_NAME}.new`, FILE_NAME);
    await this.folder.sync();
    this.#saved = timestamp;
  }
}
