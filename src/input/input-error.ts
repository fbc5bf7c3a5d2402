/** A mistake in what the user gave. The message names the place, the cause and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** Runs the work, and puts the place, such as a file's path, before any InputError's message. */
export function atPlace<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${place}: ${error.message}`) : error;
  }
}
