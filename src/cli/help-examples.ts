/** The end of a command's help. Each line is what follows `ringbeam` on the command line. */
export function examples(...lines: readonly string[]): string {
  const heading = lines.length === 1 ? "Example:" : "Examples:";
  return ["", heading, ...lines.map((line) => `  ringbeam ${line}`)].join("\n");
}
