// Loads the CommonJS chunks that scripts/bundle.js writes to dist/bundle, with V8's code cache.

// An `import` of a built-in module evaluates all its lazy exports, which takes several milliseconds.
const { existsSync, readFileSync } = process.getBuiltinModule("node:fs");
const { createRequire } = process.getBuiltinModule("node:module");
const path = process.getBuiltinModule("node:path");
const { fileURLToPath } = process.getBuiltinModule("node:url");
const { Script } = process.getBuiltinModule("node:vm");

/** Loading modules is a large part of these commands' time. The others mostly wait on a line. */
export const BUNDLED_COMMANDS: readonly string[] = ["synth", "layout"];

export const BUNDLE_FOLDER = fileURLToPath(new URL("../../bundle/", import.meta.url));

const pathOf = (chunk: string): string => path.join(BUNDLE_FOLDER, chunk);

/** Bytecode is valid only for the Node that made it. Any other finds no cache, and compiles. */
export const cacheOf = (chunk: string): string =>
  pathOf(`${chunk}.${process.version}-${process.arch}.cache`);

type Compiled = InstanceType<typeof Script>;

function compileChunk(chunk: string): Compiled {
  const [file, cache] = [pathOf(chunk), cacheOf(chunk)];
  return new Script(`(function (exports, require, __filename) {${readFileSync(file, "utf8")}\n})`, {
    filename: file,
    cachedData: existsSync(cache) ? readFileSync(cache) : undefined,
  });
}

const requireOutside = createRequire(import.meta.url);
export const loadedChunks = new Map<string, { script: Compiled; exports: object }>();

/** Like `require`. A relative path is one of the bundle's chunks. */
export function requireChunk(name: string): unknown {
  if (!name.startsWith("./")) return requireOutside(name);
  if (!loadedChunks.has(name)) {
    const [script, exports] = [compileChunk(name), {}];
    loadedChunks.set(name, { script, exports });
    script.runInThisContext()(exports, requireChunk, pathOf(name));
  }
  return loadedChunks.get(name)!.exports;
}
