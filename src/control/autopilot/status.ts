/** Counts since the start. All but `noiseBytes` count messages. */
export type Drops = ReturnType<typeof noDrops>;
export type DropCause = keyof Drops;

export function noDrops() {
  return {
    noiseBytes: 0,
    badChecksum: 0,
    unknownMessage: 0,
    unsigned: 0,
    badSignature: 0,
    replayed: 0,
    otherSender: 0,
    startingUp: 0,
    outOfOrder: 0,
    badValue: 0,
    noFix: 0,
    jump: 0,
  };
}

export interface AutopilotStatus {
  readonly source: string;
  readonly state: "waiting" | "following" | "lost";
  /** These three are null until an autopilot is heard. */
  readonly system: number | null;
  readonly component: number | null;
  readonly version: 1 | 2 | null;
  /** Whether frames must be signed. */
  readonly signed: boolean;
  readonly attitudeHz: number;
  readonly positionHz: number;
  readonly dropped: Readonly<Drops>;
}

const REFUSAL_ADVICE: Partial<Record<DropCause, string>> = {
  unsigned: "its frames are not signed; turn on MAVLink 2 signing with the controller's key",
  badSignature: "its frames are signed with another key; check the passphrase",
  replayed: "its frames' timestamps are old or used; check the clocks at both ends",
  otherSender: "only other senders are there; check its heartbeat, and --mavlink-system",
};

/** The likeliest reason why no autopilot is heard, from what was heard instead. */
export function silenceAdvice(lastRefusal: DropCause | undefined, dropped: Drops): string {
  if (lastRefusal) return REFUSAL_ADVICE[lastRefusal]!;
  const hint = dropped.noiseBytes > 0 ? ", and at this baud rate if the line is serial" : "";
  return `no frames come; check that it sends MAVLink here${hint}`;
}
