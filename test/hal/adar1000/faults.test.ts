import { expect, test } from "vitest";
import { chipBench, EIGHT, example, radiatingBench } from "./bench.js";

test.each([0x00, 0xff])("a scratchpad that reads %i whatever is written", async (idleByte) => {
  const bench = chipBench(example("adar1000-200"), { idleByte });
  bench.device.chips[22].present = false;
  await expect(bench.load(await bench.connect(), bench.table(1))).rejects.toThrow(
    "port 1, select 1, address 2: the chip on bridge1 does not answer",
  );
  expect(bench.writes.filter((frame) => /^.. 28/.test(frame))).toEqual([]);
});

test("a chip that goes before the commit: no bridge latches", async () => {
  const { array, device, live, table, clock } = await radiatingBench({ elements: 80 });
  await array.stage(table(2));
  device.chips[19].present = false;
  await expect(clock.run(array.commit())).rejects.toMatchObject({
    message: expect.stringContaining("port 1, select 0, address 3"),
    mayHaveApplied: false,
  });
  device.chips[19].present = true;
  expect(device.radiating()).toEqual(live);
});

test.each([1, 4])("a select that a bridge with %i lacks", async (selects) => {
  const bench = chipBench(
    { chips: [{ select: selects, address: 0, elements: [1, 2] }] },
    { firmware: { selects } },
  );
  await expect(bench.load(await bench.connect(), bench.table(1))).rejects.toMatchObject({
    kind: "refused",
    message: expect.stringContaining(
      `port 0, select ${selects}, address 0: bridge0: the bridge has no select ${selects}`,
    ),
  });
});

test("a bridge that stops in mid-reply; the driver works again when it does", async () => {
  const bench = await radiatingBench(EIGHT);
  await bench.array.stage(bench.table(2));
  let bytesLeft = 20;
  bench.inward = (bytes) =>
    bytes.subarray(0, Math.max(0, (bytesLeft -= bytes.length) + bytes.length));
  await expect(bench.clock.run(bench.array.commit())).rejects.toMatchObject({
    kind: "timeout",
    mayHaveApplied: false,
    message: expect.stringMatching(
      /^port 0, select 0, address [01]: bridge0: the bridge stopped after \d+ of \d+/,
    ),
  });
  expect(bench.device.radiating()).toEqual(bench.live);
  bench.inward = (bytes) => bytes;
  await bench.clock.run(bench.array.commit());
  expect(bench.device.radiating()).toEqual(bench.table(2));
});

test.each([{ readsReturn: "working" }, { blockWrites: false }])(
  "chips with %o, against the array file: nothing is latched",
  async (silicon) => {
    const bench = chipBench(EIGHT, { silicon });
    const array = await bench.connect();
    await expect(bench.load(array, bench.table(1))).rejects.toThrow(
      /check readsReturn and blockWrites/,
    );
    expect(bench.device.radiating()).toEqual([null]);
  },
);
