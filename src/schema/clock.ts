// Time is monotonic nanoseconds as a plain number, anchored to the epoch once per thread.
import { performance } from "node:perf_hooks";

/** The epoch time at which `nowNs` was 0. */
export const CLOCK_EPOCH_NS: bigint = BigInt(Math.round(performance.timeOrigin * 1e3)) * 1000n;

export function nowNs(): number {
  return Math.round(performance.now() * 1e6);
}

export function epochNowNs(): bigint {
  return CLOCK_EPOCH_NS + BigInt(nowNs());
}
