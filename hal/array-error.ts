export type ArrayErrorKind =
  /** The port could not be opened, or is gone. Connect again. */
  | "disconnected"
  /** Nothing usable came back in time. */
  | "timeout"
  /** The array restarted during the operation. */
  | "rebooted"
  /** The array did not hold what was sent, so nothing was made live. */
  | "mismatch"
  /** The array or its driver cannot do what was asked. Asking again will not help. */
  | "refused";

export class ArrayError extends Error {
  override readonly name = "ArrayError";

  constructor(
    readonly kind: ArrayErrorKind,
    message: string,
    /** A commit went out and its outcome is not known. */
    readonly mayHaveApplied = false,
  ) {
    super(message);
  }
}
