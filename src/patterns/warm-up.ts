import type { Iterations } from "../schema/generated.js";

const LONGEST_NS: bigint = 3_000_000_000n;

/**
 * Warm-up counts towards the duration, so the patterns' 3 s can leave a short test with nothing measured. This holds it
 * to a tenth of the test. A closed loop always gets a time, since nobody knows how long its iterations will take.
 */
export function capWarmUp(iterations: Iterations, seconds: number): Iterations {
  const { warmup_iterations: count, ...rest } = iterations;
  if (count === undefined) return iterations;
  const tenthNs = BigInt(seconds) * 100_000_000n;
  const intervalNs = iterations.open_loop_interval_ns;
  if (intervalNs === undefined) return { ...rest, warmup_ns: tenthNs < LONGEST_NS ? tenthNs : LONGEST_NS };
  if (count * intervalNs <= tenthNs) return iterations;
  // With so few ticks, even one is more than a tenth of them, and may be the only one.
  return intervalNs > tenthNs ? rest : { ...rest, warmup_ns: tenthNs };
}
