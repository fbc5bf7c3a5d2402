import { ValueScanner, type Limits } from "./bounds.js";
import { encodeFrame, FrameDecoder } from "./frame.js";
import { decodeMessage, encodeMessage, unreadable } from "./message.js";
import type { Message, Unreadable } from "./message.js";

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
  #scanner: ValueScanner;

  constructor(private readonly limits: Limits) {
    this.#scanner = new ValueScanner(limits);
  }

  get unfinishedBytes(): number {
    return this.#length;
  }

  encode(message: Message): Uint8Array {
    return encodeMessage(message);
  }

  decode(bytes: Uint8Array): (Message | Unreadable)[] {
    if (this.lost) return [];
    this.#append(bytes);
    const messages: (Message | Unreadable)[] = [];
    try {
      for (let whole = this.#takeWhole(); whole; whole = this.#takeWhole()) {
        messages.push(decodeMessage(whole, this.limits));
      }
    } catch (error) {
      this.lost = true;
      messages.push(unreadable(error, this.#buffer));
      this.#length = 0;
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

  #takeWhole(): Uint8Array | undefined {
    const size = this.#scanner.scan(this.#buffer.subarray(0, this.#length));
    if (size === undefined) return undefined;
    const whole = this.#buffer.subarray(0, size);
    this.#buffer = this.#buffer.subarray(size);
    this.#length -= size;
    this.#scanner = new ValueScanner(this.limits);
    return whole;
  }
}
