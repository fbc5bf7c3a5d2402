export interface Libc {
  /** Binds a function from its C declaration. */
  func(declaration: string): (...args: unknown[]) => unknown;
  errno(): number;
}

/** The C library that Node already runs on, for the few calls that Node lacks. Not on Windows. */
export async function loadLibc(): Promise<Libc> {
  const { default: koffi } = await import("koffi");
  const library = koffi.load(process.platform === "darwin" ? "libSystem.B.dylib" : "libc.so.6");
  return { func: (declaration) => library.func(declaration), errno: () => koffi.errno() };
}
