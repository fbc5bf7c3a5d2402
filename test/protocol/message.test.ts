import { encode } from "@msgpack/msgpack";
import fc from "fast-check";
import suite from "msgpack-test-suite";
import { describe, expect, test } from "vitest";
import { FramedCodec, PlainCodec } from "../../protocol/codec.js";
import { decodeMessage } from "../../protocol/message.js";
import { decodeValue, encodeValue } from "../../protocol/value.js";
import { fromHex } from "../support/hex.js";

const LIMITS = { maxBytes: 65_536, maxDepth: 8, maxValues: 4096 };
const SEEDED = { seed: 2013, numRuns: 200 };

function expectedValue(entry) {
  if ("binary" in entry) return fromHex(entry.binary);
  if ("number" in entry) return entry.number;
  if ("bignum" in entry) return BigInt(entry.bignum);
  if ("ext" in entry) return { type: entry.ext[0], data: fromHex(entry.ext[1]) };
  if ("timestamp" in entry) return new Date(entry.timestamp[0] * 1e3 + entry.timestamp[1] / 1e6);
  return entry[Object.keys(entry).find((key) => key !== "msgpack")];
}

test.each(Object.keys(suite))("reads every encoding in msgpack-test-suite's %s", (group) => {
  expect(suite[group].length).toBeGreaterThan(0);
  for (const entry of suite[group]) {
    for (const hex of entry.msgpack) {
      expect(decodeValue(fromHex(hex), LIMITS), hex).toEqual(expectedValue(entry));
    }
  }
});

test.each([
  ["a 5-byte header for 30 million values", "dd 01 c9 c3 80", "4096 values"],
  ["nested headers that are each within the limit", "dc 0f 00".repeat(4), "4096 values"],
  ["a map whose keys take it past the limit", "de 08 01", "4096 values"],
  ["a string header for 4 GB", "db ff ff ff ff", "65536 bytes"],
  ["deep nesting", "91".repeat(9) + "c0", "8 levels"],
  ["a value cut short", "92 01", "not one whole"],
  ["bytes after the value", "01 02", "not one whole"],
  ["the unused type", "c1", "0xc1"],
])("refuses %s before decoding", (_, hex, cause) => {
  expect(() => decodeValue(fromHex(hex), LIMITS)).toThrow(cause);
});

test.each([NaN, Infinity, -Infinity])(
  "%d is refused both ways, and its request answerable",
  (bad) => {
    expect(() => encodeValue({ innerKm: bad })).toThrow(`innerKm is ${bad}`);
    expect(decodeMessage(encode([0, 70_000, "setRing", [{ innerKm: bad }]]), LIMITS)).toEqual({
      type: "unreadable",
      id: 70_000,
      reason: `innerKm is ${bad}; give a finite number`,
    });
  },
);

test("a Map is refused, not sent as empty", () => {
  expect(() => encodeValue([new Map([["a", 1]])])).toThrow("Map");
});

test("decoded binary does not alias the input", () => {
  const input = Buffer.from("c4020708", "hex");
  const decoded = decodeValue(input, LIMITS);
  input.fill(0);
  expect([...decoded]).toEqual([7, 8]);
});

test("a notification whose method is binary leaves the next request readable", () => {
  const bytes = Buffer.concat([encode([2, Buffer.from("hi"), [{}]]), encode([0, 1, "status", []])]);
  expect(new PlainCodec(LIMITS).decode(bytes)).toMatchObject([
    { type: "notification" },
    { type: "request", method: "status" },
  ]);
});

test("a truncated last message is counted", () => {
  const codec = new PlainCodec(LIMITS);
  codec.decode(Buffer.concat([encode([0, 1, "status", []]), fromHex("94 00 02")]));
  expect(codec.unfinishedBytes).toBe(3);
});

describe.each([
  ["plain", PlainCodec],
  ["framed", FramedCodec],
])("the %s codec", (_, Codec) => {
  const leaf = fc.oneof(fc.maxSafeInteger(), fc.string(), fc.boolean(), fc.uint8Array());
  const request = fc.record(
    {
      type: fc.constant("request"),
      id: fc.nat(2 ** 32 - 1),
      method: fc.string(),
      params: fc.array(fc.oneof(leaf, fc.array(leaf))),
    },
    { noNullPrototype: true },
  );

  test("gives back the same messages however the bytes are cut", () => {
    const property = fc.property(
      fc.array(request),
      fc.integer({ min: 1, max: 99 }),
      (sent, step) => {
        const codec = new Codec(LIMITS);
        const bytes = Buffer.concat(sent.map((message) => codec.encode(message)));
        const got = [];
        for (let at = 0; at < bytes.length; at += step) {
          got.push(...codec.decode(bytes.subarray(at, at + step)));
        }
        expect(got).toEqual(sent);
        expect(codec.unfinishedBytes).toBe(0);
      },
    );
    fc.assert(property, SEEDED);
  });

  test("never throws, whatever is done to a message's bytes", () => {
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 });
    const property = fc.property(request, edits, (message, changes) => {
      const codec = new Codec(LIMITS);
      const bytes = codec.encode(message);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      expect(() => codec.decode(bytes)).not.toThrow();
    });
    fc.assert(property, SEEDED);
  });
});
