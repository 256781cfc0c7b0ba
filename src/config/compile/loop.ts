import type { Iterations } from "../../schema/generated.js";
import { durationLimitNs } from "../durations.js";
import type { Arrivals, LoopPlan } from "./plan.js";

export function compileLoop(iterations: Iterations = { max_iteration_count: 1, stages: [] }): LoopPlan {
  const { open_loop_interval_ns: interval, open_loop_interval_distribution: arrivals } = iterations;
  return {
    count: iterations.max_iteration_count ?? Number.POSITIVE_INFINITY,
    durationNs: durationLimitNs(iterations) ?? Number.POSITIVE_INFINITY,
    lanes: Number(iterations.max_parallel_iterations ?? 1n),
    warmupCount: Number(iterations.warmup_iterations ?? 0n),
    warmupNs: Number(iterations.warmup_ns ?? 0n),
    open:
      interval === undefined
        ? undefined
        : { intervalNs: Number(interval), arrivals: (arrivals || "constant") as Arrivals },
  };
}
