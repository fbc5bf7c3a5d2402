import { expect, test } from "vitest";
import { digestBytes, packBeam, packedBeamBytes, unpackBeam } from "../../protocol/code-table.js";
import { fromHex, toHex } from "../support/hex.js";

const LAYOUT = { elements: 2, phaseStates: 64, attenuationStates: 64, mute: true };

test("200 six-bit elements that can mute take 325 bytes", () => {
  expect(packedBeamBytes({ ...LAYOUT, elements: 200 })).toBe(325);
});

test("fields are packed most significant bit first", () => {
  // 000001 0000011 111111 1000000 000000
  const beam = { phase: [1, 63], attenuation: [3, null] };
  expect(toHex(packBeam(beam, LAYOUT))).toBe("04 1f f0 00");
  expect(unpackBeam(fromHex("04 1f f0 00"), LAYOUT)).toEqual(beam);
});

test("an array that cannot mute is not sent a muted element", () => {
  const beam = { phase: [0, 0], attenuation: [0, null] };
  expect(() => packBeam(beam, { ...LAYOUT, mute: false })).toThrow("element 2");
});

test.each([
  ["", 0x811c9dc5],
  ["a", 0xe40c292c],
  ["foobar", 0xbf9cf968],
])("the digest of %j is FNV-1a's published one", (text, digest) => {
  expect(digestBytes(Buffer.from(text))).toBe(digest);
});
