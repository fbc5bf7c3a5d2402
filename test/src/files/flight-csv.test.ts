import { expect, test } from "vitest";
import { readFlight } from "../../../src/files/flight-csv.js";
import { scratch } from "../../support/cli.js";

const STATION = { latDeg: 35, lonDeg: -106 };
const read = (text) => readFlight(scratch().file("flight.csv", text), STATION);

test("a flight goes straight between its rows, and stays over the station if it names no place", async () => {
  const flight = await read("time_s,altitude_km,pitch_deg\n100,18,2\n132,19,4\n164,19,0\n");
  expect(flight.durationS).toBe(64);
  expect(flight.at(8)).toEqual({
    ...STATION,
    altitudeKm: 18.25,
    pitchDeg: 2.5,
    rollDeg: 0,
    yawDeg: 0,
  });
  expect(flight.at(64).pitchDeg).toBe(0);
});

test("units are read from the header, and angles take the short way round", async () => {
  const flight = await read(
    "Time (s);Alt (m);lat;lon;heading;roll_rad\n0;20000;1;179;350;0\n10;21000;1;-177;20;0,2\n",
  );
  expect(flight.at(5)).toMatchObject({ altitudeKm: 20.5, lonDeg: -179, yawDeg: 5 });
  expect(flight.at(5).rollDeg).toBeCloseTo(5.7296, 4);
});

test.each([
  ["time_s,altitude\n0,20\n1,20", /line 1, column "altitude": has no unit/],
  ["time_s,altitude_km\n0,20000\n1,20000", /line 2.*out of range; check its unit/],
  ["time_s,altitude_km\n0,20\n0,21", /line 3, column "time_s": is not after/],
  ["time_s,altitude_km,lat_deg\n0,20,1\n1,20,1", /give lat_deg and lon_deg both/],
  ["time_s,altitude_km\n0,20", /fewer than two rows/],
  ["0,20\n1,20", /is no header; start the table with a row such as time_s/],
])("%j is refused", async (text, message) => {
  await expect(read(text)).rejects.toThrow(message);
});
