/** The integer in a reply's `[integer, string]` error. The numbers never change. */
export const ErrorCode = {
  unknownMethod: 1,
  badParams: 2,
  internal: 3,
  // From a board
  noSession: 10,
  digestMismatch: 11,
  muted: 12,
  // From the controller
  staleRevision: 20,
  requirementUnmet: 21,
  arrayUnavailable: 22,
  notSaved: 23,
  busy: 24,
  unauthorized: 25,
  calibrationFailed: 26,
} as const;

/** The far end understood the request and said no. */
export class RpcError extends Error {
  override readonly name = "RpcError";

  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}
