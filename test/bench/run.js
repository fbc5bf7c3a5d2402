// Prints every figure in docs/figures.md. Name modules to run only those: npm run bench -- link
import { readdirSync } from "node:fs";
import { cpus } from "node:os";

const MODULES = readdirSync(new URL(".", import.meta.url))
  .filter((file) => file.endsWith(".js") && !["run.js", "tools.js"].includes(file))
  .map((file) => file.slice(0, -".js".length));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : MODULES;

console.log(`Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0]?.model}`);
for (const name of chosen) {
  if (!MODULES.includes(name)) throw new Error(`no benchmark ${name}; give ${MODULES.join(", ")}`);
  console.log(`\n${name}`);
  const rows = await (await import(`./${name}.js`)).run();
  const width = Math.max(...rows.map(({ figure }) => figure.length));
  for (const { figure, value, unit, note = "" } of rows) {
    const isExact = typeof value !== "number" || Number.isInteger(value);
    const text = String(isExact ? value : Number(value.toPrecision(3)));
    console.log(
      `  ${figure.padEnd(width)} ${text.padStart(8)} ${unit.padEnd(6)} ${note}`.trimEnd(),
    );
  }
}
