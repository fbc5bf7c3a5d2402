/** They take about 500 MB until they are fitted. */
export const MAX_READINGS = 1_000_000;
