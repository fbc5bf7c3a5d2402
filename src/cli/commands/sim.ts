import { lstatSync, readlinkSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { systemClock } from "../../../hal/clock.js";
import type { CodeTable } from "../../../protocol/code-table.js";
import { InputError } from "../../input/input-error.js";
import { checkPortCount } from "../../rig/hardware.js";
import { SimulatedInstruments } from "../../rig/simulated-instruments.js";
import { Simulation, type Faults } from "../../rig/simulation.js";
import { writingFile } from "../files-out.js";
import { readArray, readErrors } from "../flags/inputs.js";
import { arrayTap, type TraceFlags } from "../flags/trace.js";
import { Failure, interrupted, print } from "../output.js";

interface Flags extends Faults, TraceFlags {
  readonly link: readonly string[];
  readonly dump?: string;
  readonly array?: string;
  readonly errors?: string;
  readonly typicalParts?: boolean;
  readonly receiver: "iq" | "power" | "none";
  readonly noiseDb?: number;
  readonly nanovna?: string;
  readonly scpi?: number;
  readonly seed: number;
}

const isLink = (path: string): boolean | undefined =>
  lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();

function makeLink(path: string, device: string): void {
  writingFile(path, () => {
    if (isLink(path) === false) {
      throw new InputError(`${path}: exists and is not a link; choose another path`);
    }
    rmSync(path, { force: true });
    symlinkSync(device, path);
  });
}

/** Unless a newer simulator has taken the name. */
function removeLink(path: string, device: string): void {
  if (isLink(path) && readlinkSync(path) === device) rmSync(path);
}

function writeDump(path: string, table: CodeTable): void {
  const beams = table.slice(0, table.findLastIndex(Boolean) + 1);
  writingFile(path, () => {
    writeFileSync(`${path}.tmp`, `${JSON.stringify({ beams })}\n`);
    renameSync(`${path}.tmp`, path);
  });
}

export async function run(flags: Flags): Promise<void> {
  const { link: links, dump, nanovna, scpi, typicalParts, seed } = flags;
  const array = await readArray(flags.array);
  checkPortCount(array, links.length, "--link");
  const errors = await readErrors(flags.errors, array);
  const receiver = { reads: flags.receiver, noiseDb: flags.noiseDb };
  const options = { clock: systemClock, errors, typicalParts, receiver, faults: flags, seed };
  const simulation = new Simulation(array, { ...options, tap: arrayTap(flags, array, "device") });
  const { device } = simulation;
  const devices = await simulation.openTerminals().catch((error: Error) => {
    throw new Failure(`sim needs a pseudo-terminal (${error.message}); use "verify" here`);
  });
  const linked = links.map((link, port) => ({ link, path: devices[port]! }));
  const instruments = new SimulatedInstruments(() => simulation.hear());
  let ready = `ready: a simulated array of ${array.elements} elements on ${links.join(", ")}`;
  try {
    if (nanovna !== undefined) {
      if (links.includes(nanovna)) {
        throw new InputError(`${nanovna}: given to --link too; choose another --nanovna`);
      }
      linked.push({ link: nanovna, path: await instruments.openNanoVna() });
      ready += `, heard by nanovna:${nanovna}`;
    }
    if (scpi !== undefined) ready += `, heard by ${await instruments.openScpi(scpi)}`;
    for (const { link, path } of linked) makeLink(link, path);
    await new Promise((resolve, reject) => {
      void interrupted().then(resolve);
      if (dump !== undefined) {
        writeDump(dump, device.radiating());
        device.onChange(() => {
          try {
            writeDump(dump, device.radiating());
          } catch (error) {
            // Closing now keeps a change that is not in the dump from being acknowledged.
            void simulation.close();
            reject(error as Error);
          }
        });
      }
      print(ready);
    });
  } finally {
    for (const { link, path } of linked) removeLink(link, path);
    await instruments.close();
    await simulation.close();
  }
}
