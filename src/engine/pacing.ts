// An open loop's schedule. It depends on nothing that happens during the test, so it cannot drift.
import type { Schedule, Stage } from "../config/compile/plan.js";
import type { Random } from "./random.js";

export interface Start {
  /** The epoch time at which the action starts. */
  readonly epochNs: bigint;
  /** The sender's index, and the number by which sync_burst_spread divides it. */
  readonly index: number;
  readonly spread: number;
  /** How many senders share the schedule. Each takes every nth tick, so that sharing loses none. */
  readonly sharers: number;
}

/** Each call gives the next tick, in nanoseconds from the action's start; Infinity once there are no more. */
export type Ticks = () => number;

/** Rounding must not put a tick that belongs just past a stage's end inside it. */
const SLACK = 1e-9;

/** The moment by which the stages have made this many iterations. Ask in ascending order. */
function timeAlong(stages: readonly Stage[]): (iterations: number) => number {
  let [at, beforeNs, before] = [0, 0, 0];
  return (iterations) => {
    for (let stage = stages[at]; stage !== undefined; stage = stages[++at]) {
      const { durationNs, startRate, endRate } = stage;
      const inStage = ((startRate + endRate) / 2) * (durationNs / 1e9);
      const wanted = Math.max(0, iterations - before);
      if (wanted < inStage * (1 - Number.EPSILON) - SLACK) {
        // The root of startRate t + slope t² / 2 = wanted, in the form that stays exact as the slope goes to 0.
        const slope = (endRate - startRate) / (durationNs / 1e9);
        const rateThen = Math.sqrt(Math.max(0, startRate ** 2 + 2 * slope * wanted));
        return beforeNs + (wanted === 0 ? 0 : Math.round((2e9 * wanted) / (startRate + rateThen)));
      }
      beforeNs += durationNs;
      before += inStage;
    }
    return Number.POSITIVE_INFINITY;
  };
}

function firstTick(intervalNs: number, { arrivals }: Schedule, start: Start): number {
  if (arrivals !== "sync_burst" && arrivals !== "sync_burst_spread") return 0;
  const aligned = intervalNs - Number(start.epochNs % BigInt(intervalNs));
  return arrivals === "sync_burst" ? aligned : aligned + Math.floor((intervalNs * start.index) / start.spread);
}

export function ticksOf(schedule: Schedule, start: Start, random: Random): Ticks {
  const gap = schedule.arrivals === "exponential" ? (): number => -Math.log(1 - random()) : (): number => 1;
  let timeOf: (position: number) => number;
  let position = 0;
  if ("stages" in schedule) {
    timeOf = timeAlong(schedule.stages);
    if (schedule.arrivals === "exponential") position = gap() * start.sharers;
    else position = start.index % start.sharers;
  } else {
    const first = firstTick(schedule.intervalNs, schedule, start);
    timeOf = (intervals) => first + Math.round(intervals * schedule.intervalNs);
  }
  return () => {
    const tick = timeOf(position);
    position += gap() * start.sharers;
    return tick;
  };
}
