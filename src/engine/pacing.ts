// An open loop's schedule. It depends on nothing that happens during the test, so it cannot drift.
import type { LoopPlan } from "../config/compile/plan.js";
import type { Random } from "./random.js";

export interface Start {
  /** The epoch time at which the action starts. */
  readonly epochNs: bigint;
  /** The sender's index, and the number by which sync_burst_spread divides it. */
  readonly index: number;
  readonly spread: number;
}

/** Each call gives the next tick, in nanoseconds from the action's start. */
export type Ticks = () => number;

export function ticksOf({ intervalNs, arrivals }: NonNullable<LoopPlan["open"]>, start: Start, random: Random): Ticks {
  let first = 0;
  if (arrivals === "sync_burst" || arrivals === "sync_burst_spread") {
    first = intervalNs - Number(start.epochNs % BigInt(intervalNs));
    if (arrivals === "sync_burst_spread") first += Math.floor((intervalNs * start.index) / start.spread);
  }
  let intervals = 0;
  return () => {
    const tick = first + Math.round(intervals * intervalNs);
    intervals += arrivals === "exponential" ? -Math.log(1 - random()) : 1;
    return tick;
  };
}
