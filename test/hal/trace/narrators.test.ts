import fc from "fast-check";
import { expect, test } from "vitest";
import { describeFrame } from "../../../hal/adar1000/registers.js";
import { serprogNarrators } from "../../../hal/trace/serprog.js";
import { tapAt } from "../../../hal/trace/tap.js";
import { textNarrators } from "../../../hal/trace/text.js";
import { encodeFrame } from "../../../protocol/frame.js";
import { encodeValue } from "../../../protocol/value.js";
import { linePair } from "../../../sim/line-pair.js";
import { VirtualClock } from "../../../sim/virtual-clock.js";
import { board } from "../../../src/drivers/board/backend.js";
import { fromHex } from "../../support/hex.js";

const chips = () => serprogNarrators(describeFrame);
const frame = (...message) => encodeFrame(encodeValue(message));
const text = (characters) => Buffer.from(characters, "latin1");

/** Plays `[">" or "<", bytes]` over a traced line, then falls silent. Gives the trace. */
async function traceOf(narrators, exchange, cut = (bytes) => [bytes]) {
  const clock = new VirtualClock();
  const printed = [];
  const [near, far] = linePair("P");
  const host = tapAt("host", narrators, { clock, print: (line) => printed.push(line) })(near);
  const arrived = { ">": [], "<": [] };
  host.listen({ onData: (bytes) => arrived["<"].push(...bytes), onClose() {} });
  far.listen({ onData: (bytes) => arrived[">"].push(...bytes), onClose() {} });
  for (const [direction, bytes] of exchange) {
    for (const piece of cut(bytes)) (direction === ">" ? host : far).write(piece);
    await clock.advance(1);
  }
  await clock.advance(1000);
  for (const [direction, bytes] of Object.entries(arrived)) {
    expect(bytes).toEqual(exchange.flatMap(([way, sent]) => (way === direction ? [...sent] : [])));
  }
  return printed.map((line) => line.replace(/^P /, ""));
}

const bytewise = (bytes) => [...bytes].map((byte) => Uint8Array.of(byte));

test.each([undefined, bytewise])("the array protocol is shown by its names", async (cut) => {
  const exchange = [
    [">", frame(0, 3, "stage", [0, 0, fromHex("04 1f f0 00")])],
    [">", frame(0, 3, "stage", [0, 0, fromHex("04 1f f0 00")])],
    ["<", frame(1, 3, [2, "out of\nrange"], null)],
    [">", frame(0, 8, "health", [])],
    ["<", text("boot v1\r\n")],
    ["<", frame(1, 8, null, [7, 1349293402, true, [], 25.5, "new"])],
    ["<", frame(1, 9, null, null)],
    ["<", fromHex("00 0a 94 01 03 c0 c0 0f ba c0 09 00")],
    ["<", encodeFrame(fromHex("91 01"))],
    ["<", fromHex("1b 5b 32 4a")],
  ];
  expect(await traceOf(board.narrators, exchange, cut)).toEqual([
    "> #3 stage(beam: 0, offset: 0, bytes: <04 1f f0 00>)",
    "> #3 stage(beam: 0, offset: 0, bytes: <04 1f f0 00>) again",
    '< #3 stage: error 2 "out of\\nrange"',
    "> #8 health()",
    '< a damaged frame: "boot v1\\r\\n"',
    '< #8 health: [bootId: 7, digest: 1349293402, muted: true, deadElements: [], temperatureC: 25.5, "new"]',
    "< #9 unasked: nil",
    "< a damaged frame: <0a 94 01 03 c0 c0 0f ba c0 09>",
    expect.stringMatching(/^< not MessagePack-RPC.*: <07 91 01/),
    "< stray: <1b 5b 32 4a>",
  ]);
});

test("long values are cut, and say by how much", async () => {
  const [list, noise] = await traceOf(board.narrators, [
    ["<", frame(1, 1, null, Array(4000).fill(100))],
    ["<", new Uint8Array(100_000).fill(0xff)],
  ]);
  expect(list).toBe(`< #1 unasked: [${Array(400).fill(100).join(", ")} … 3600 more]`);
  expect(noise).toBe(`< stray: <${"ff ".repeat(256)}… 99744 more>`);
});

test("serprog is shown by command, with the chip and register of each transfer", async () => {
  const exchange = [
    [">", fromHex("00 00 00 10")],
    ["<", fromHex("06 06 06 15 06")],
    [">", fromHex("14 40 42 0f 00 16 05")],
    ["<", fromHex("06 40 42 0f 00 15")],
    [">", fromHex("13 03 00 00 00 00 00 40 1e ff 13 02 00 00 01 00 00 a0 0a")],
    ["<", fromHex("06 06 5a 77")],
    [">", fromHex("13 03 00 00 00 00 00 08 28 02 01")],
    ["<", fromHex("42")],
  ];
  expect(await traceOf(chips, exchange)).toEqual([
    "> noOp(), 3 times",
    "> sync()",
    "< noOp: ACK, 3 times",
    "< sync: NAK ACK",
    "> setClock(1000000)",
    "> setSelect(5)",
    "< setClock: 1000000",
    "< setSelect: NAK",
    "> spi(<40 1e ff>, read 0: to chip 2, register 0x01e)",
    "> spi(<a0 0a>, read 1: from chip 1, register 0x00a)",
    "< spi: ACK",
    "< spi: <5a>",
    '< stray: "w"',
    "> spi(<08 28 02>, read 0: to all chips, register 0x028)",
    "> version()",
    '< spi: damaged, "B"',
    "< version: no reply",
  ]);
});

test("an instrument's text is shown by the line, and its prompt once it falls quiet", async () => {
  const exchange = [
    [">", text("data 1\r")],
    ["<", text("data 1\r\n0.5 -0.25\r\nch> ")],
  ];
  expect(await traceOf(textNarrators, exchange, bytewise)).toEqual([
    '> "data 1\\r"',
    '< "data 1\\r\\n"',
    '< "0.5 -0.25\\r\\n"',
    '< "ch> "',
  ]);
});

test.each([
  ["the array protocol", board.narrators],
  ["serprog", chips],
  ["text", textNarrators],
])("any bytes pass unchanged under a trace of %s, in lines of bounded length", async (_, kind) => {
  const request = fc
    .tuple(fc.constantFrom("hello", "__proto__", "constructor"), fc.array(fc.jsonValue()))
    .map(([method, params]) => frame(0, 1, method, params));
  const reply = fc.jsonValue().map((result) => frame(1, 1, null, result));
  const bytes = fc.oneof(fc.uint8Array({ maxLength: 600, size: "max" }), request, reply);
  const exchanges = fc.array(fc.tuple(fc.constantFrom(">", "<"), bytes));
  await fc.assert(
    fc.asyncProperty(exchanges, async (exchange) => {
      for (const line of await traceOf(kind, exchange)) expect(line).toMatch(/^[<>] .{1,5000}$/s);
    }),
    { seed: 1, numRuns: 40 },
  );
});
