import { expect, test } from "vitest";
import { seededRandom } from "../../../sim/random.js";
import { EIGHT, holds, radiatingBench } from "./bench.js";

test("a mute overtakes a load at any point, and holds", async () => {
  for (let afterWrites = 0, overtook = true; overtook; afterWrites++) {
    const bench = await radiatingBench(EIGHT);
    let muting;
    let silentSince = false;
    let leaked = false;
    bench.device.onChange(() => (leaked ||= silentSince && bench.device.drives(0).length > 0));
    bench.outward = (bytes) => {
      if (bench.writes.length > afterWrites)
        muting ??= bench.array.setMuted(true).then(() => (silentSince = true));
      return bytes;
    };
    await bench.load(bench.array, bench.table(2));
    overtook = muting !== undefined;
    await (muting ?? bench.array.setMuted(true));
    expect({ leaked, radiating: bench.device.radiating() }).toEqual({
      leaked: false,
      radiating: [null],
    });
    expect(await holds(bench.array, bench.table(2))).toBe(true);
  }
});

/** 20 chips: 16 on bridge 0 and 4 on bridge 1. */
const EIGHTY = { elements: 80 };
const enabled = ({ chips }) => chips.flatMap((chip, index) => (chip.registers[0x2f] ? index : []));

test.each(["the same", "a new"])(
  "absent chips are named, and the rest muted, on %s connection",
  async (connection) => {
    const bench = await radiatingBench(EIGHTY);
    for (const index of [0, 6, 19]) bench.device.chips[index].present = false;
    const array = connection === "a new" ? await bench.connect() : bench.array;
    await expect(bench.clock.run(array.setMuted(true))).rejects.toThrow(
      /^port 0, select 0, address 0: .*nor at select 1, address 2.*port 1, select 0, address 3: .*muted: 17 of 20$/,
    );
    expect(enabled(bench.device)).toEqual([0, 6, 19]);
  },
);

test("a silent bridge does not hold up the mute of the others", async () => {
  const bench = await radiatingBench(EIGHTY);
  const array = await bench.connect((line) =>
    line.name === "bridge0" ? { ...line, write() {} } : line,
  );
  const muting = array.setMuted(true);
  await bench.clock.advance(0);
  expect(enabled(bench.device)).toEqual([...Array(16).keys()]);
  await expect(bench.clock.run(muting)).rejects.toThrow(
    /^port 0: bridge0: no serprog bridge answers.*muted: 4 of 20$/,
  );
});

test("a select that reads as noise does not stop the next from being muted and checked", async () => {
  const bench = await radiatingBench({ elements: 20 });
  const random = seededRandom(1);
  const floating = bench.device.chips[0];
  const transfer = floating.transfer.bind(floating);
  floating.transfer = (bytes) => {
    transfer(bytes);
    return Math.floor(256 * random());
  };
  await expect(bench.clock.run(bench.array.setMuted(true))).rejects.toThrow(
    /^port 0, select 0: .*read differently each time.*muted: 1 of 5$/,
  );
  expect(enabled(bench.device)).toEqual([]);
});

test("a select that the bridge lacks does not stop the others from being muted", async () => {
  const bench = await radiatingBench({ elements: 20 }, { firmware: { selects: 2 } });
  bench.settings.chips[0] = { ...bench.settings.chips[0], select: 2 };
  await expect((await bench.connect()).setMuted(true)).rejects.toThrow(
    /no select 2.*muted: 4 of 5$/,
  );
  expect(enabled(bench.device)).toEqual([]);
});

test("a mute that missed most chips still holds when they come back", async () => {
  const bench = await radiatingBench({ elements: 16 });
  const away = bench.device.chips.slice(1);
  for (const chip of away) chip.present = false;
  const array = await bench.connect();
  await expect(bench.clock.run(array.setMuted(true))).rejects.toThrow("muted: 1 of 4");
  for (const chip of away) chip.present = true;
  expect((await array.health()).muted).toBe(false);
  expect(await bench.load(array, bench.table(2))).toEqual({ muted: true });
  expect(enabled(bench.device)).toEqual([]);
});

test("a bridge whose pins have gone off still carries a mute", async () => {
  const bench = await radiatingBench(EIGHT);
  bench.hostLines[0].write(Uint8Array.of(0x15, 0));
  await bench.clock.advance(0);
  await bench.clock.run(bench.array.setMuted(true));
  expect(enabled(bench.device)).toEqual([]);
});
