import type { Line } from "../../hal/line/line.js";

const MAX_COMMAND_LENGTH = 256;

/** Answers each command that ends with this character. An instrument cuts long commands short. */
export function answerCommands(line: Line, end: string, answer: (command: string) => string): void {
  let unfinished = "";
  line.listen({
    onData(bytes) {
      const commands = (unfinished + Buffer.from(bytes).toString("latin1")).split(end);
      unfinished = commands.pop()!.slice(0, MAX_COMMAND_LENGTH);
      for (const command of commands) {
        const text = answer(command.slice(0, MAX_COMMAND_LENGTH).trim());
        if (text !== "") line.write(Buffer.from(text, "latin1"));
      }
    },
    onClose: () => {},
  });
}
