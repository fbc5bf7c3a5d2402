export function duration(timeS: number): string {
  if (timeS < 120) return `${timeS.toFixed(0)} s`;
  return timeS < 7200 ? `${(timeS / 60).toFixed(0)} min` : `${(timeS / 3600).toFixed(1)} h`;
}
