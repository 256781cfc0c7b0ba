// Each is far above real use. Past it a test would exhaust memory or never end, so it is refused at once.

export const MAX_INSTANCES = 100_000;
/** Listed actions, counted once for each service that runs them. */
export const MAX_STEPS = 2_000_000;
export const MAX_PHASES = 1000;
export const MAX_NESTING = 100;
export const MAX_LANES = 1_000_000;
/** Ten million ticks a second. */
export const MIN_INTERVAL_NS = 100;
/** 32-bit integers, so 1 GiB. */
export const MAX_ARRAY_SIZE: number = 2 ** 28;
/** Reads or calls in one unit of an activity. */
export const MAX_OPERATIONS: number = 2 ** 31 - 1;
/** Times are doubles, which hold every nanosecond of 104 days. */
export const MAX_TIME_NS: number = Number.MAX_SAFE_INTEGER;
