/** As `Promise.all`, but fails only once all have ended, so that no work is left running. */
export async function allEnded(works: readonly (Promise<unknown> | null)[]): Promise<void> {
  const ends = await Promise.allSettled(works.filter((work) => work !== null));
  const failure = ends.find((end) => end.status === "rejected");
  if (failure) throw failure.reason;
}
