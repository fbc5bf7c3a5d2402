import { ValueScanner, type Limits } from "./bounds.js";
import { encodeFrame, FrameDecoder } from "./frame.js";
import { findLongList, type LongList, type LongListLimits } from "./long-list.js";
import { decodeMessage, encodeMessage, unreadable } from "./message.js";
import type { Message, Unreadable } from "./message.js";
import { decodeValue } from "./value.js";

/** Messages to the bytes of one connection, and back. */
export interface Codec {
  encode(message: Message): Uint8Array;
  /** What these bytes complete. Never throws. */
  decode(bytes: Uint8Array): (Message | Unreadable)[];
  /** Of a message that has begun and not ended. */
  readonly unfinishedBytes: number;
  /** The next message's start can no longer be found, so the connection must close. */
  readonly lost: boolean;
}

const DAMAGED: Unreadable = { type: "unreadable", reason: "a damaged frame", id: undefined };

/** For serial lines, which lose and change bytes. */
export class FramedCodec implements Codec {
  readonly lost = false;
  readonly #frames: FrameDecoder;

  constructor(private readonly limits: Limits) {
    this.#frames = new FrameDecoder(limits.maxBytes);
  }

  get unfinishedBytes(): number {
    return this.#frames.unfinishedBytes;
  }

  encode(message: Message): Uint8Array {
    return encodeFrame(encodeMessage(message));
  }

  decode(bytes: Uint8Array): (Message | Unreadable)[] {
    return this.#frames
      .push(bytes)
      .map((payload) => (payload ? decodeMessage(payload, this.limits) : DAMAGED));
  }
}

/** For sockets: one message after another, as stock MessagePack-RPC clients send them. */
export class PlainCodec implements Codec {
  lost = false;
  #buffer: Uint8Array = new Uint8Array();
  #length = 0;
  /** Of the value that the buffer begins with. */
  #scanner: ValueScanner | undefined;
  /** That of the message which is being read. Its items have left the buffer. */
  #list: (LongList & { readonly items: unknown[]; takenBytes: number }) | undefined;

  constructor(
    private readonly limits: Limits,
    private readonly longList?: LongListLimits,
  ) {}

  get unfinishedBytes(): number {
    return this.#length + (this.#list?.takenBytes ?? 0);
  }

  encode(message: Message): Uint8Array {
    return encodeMessage(message);
  }

  decode(bytes: Uint8Array): (Message | Unreadable)[] {
    if (this.lost) return [];
    this.#append(bytes);
    const messages: (Message | Unreadable)[] = [];
    try {
      for (let next = this.#takeMessage(); next; next = this.#takeMessage()) messages.push(next);
    } catch (error) {
      this.lost = true;
      messages.push(unreadable(error, this.#list?.opening ?? this.#buffer));
      [this.#length, this.#list] = [0, undefined];
    }
    return messages;
  }

  /** Doubles as it grows, so that a message sent a byte at a time costs no more to gather. */
  #append(bytes: Uint8Array): void {
    if (this.#length + bytes.length > this.#buffer.length) {
      const grown = new Uint8Array(2 * this.#length + bytes.length);
      grown.set(this.#buffer.subarray(0, this.#length));
      this.#buffer = grown;
    }
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  #takeMessage(): Message | Unreadable | undefined {
    if (this.longList && !this.#takeLongList(this.longList)) return undefined;
    const whole = this.#takeValue(this.limits);
    if (!whole) return undefined;
    const message = decodeMessage(whole, this.limits);
    const items = this.#list?.items;
    this.#list = undefined;
    return items && message.type === "request"
      ? { ...message, params: message.params.with(0, items) }
      : message;
  }

  /** False while items are still to come. After the last, the buffer holds an ordinary message. */
  #takeLongList(limits: LongListLimits): boolean {
    if (!this.#list) {
      const found = findLongList(this.#buffer.subarray(0, this.#length), limits);
      if (!found) return true;
      this.#list = { ...found, items: [], takenBytes: this.#take(found.openingBytes).length };
    }
    const list = this.#list;
    while (list.items.length < list.count) {
      const item = this.#takeValue(limits.item);
      if (!item) return false;
      list.takenBytes += item.length;
      if (list.items.push(decodeValue(item, limits.item)) < list.count) continue;
      this.#append(Buffer.concat([list.opening, this.#take(this.#length)]));
    }
    return true;
  }

  #takeValue(limits: Limits): Uint8Array | undefined {
    this.#scanner ??= new ValueScanner(limits);
    const size = this.#scanner.scan(this.#buffer.subarray(0, this.#length));
    return size === undefined ? undefined : this.#take(size);
  }

  #take(size: number): Uint8Array {
    const taken = this.#buffer.subarray(0, size);
    this.#buffer = this.#buffer.subarray(size);
    this.#length -= size;
    this.#scanner = undefined;
    return taken;
  }
}
