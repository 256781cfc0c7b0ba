import { createHash } from "node:crypto";
import { uniformFloat64 } from "pure-rand/distribution/uniformFloat64";
import { xoroshiro128plusFromState } from "pure-rand/generator/xoroshiro128plus";
import type { Distribution, Range } from "../config/compile/distribution.js";

/** A uniform number from 0 up to, but not including, 1. */
export type Random = () => number;

/**
 * Each purpose has a stream of its own. With one stream for all, what a choice drew would depend on how the replies
 * happened to interleave, and a seed would not repeat it.
 */
export function randomFor(seed: bigint | undefined, purpose: string): Random {
  if (seed === undefined) return Math.random;
  const digest = createHash("sha256").update(`${seed} ${purpose}`).digest();
  const generator = xoroshiro128plusFromState([0, 4, 8, 12].map((at) => digest.readInt32LE(at)));
  return () => uniformFloat64(generator);
}

export function below(limit: number, random: Random): number {
  return Math.floor(random() * limit);
}

export function drawPoint({ runningWeights, points }: Distribution, random: Random): readonly Range[] {
  let [low, high] = [0, points.length - 1];
  if (high > 0) {
    const chance = random() * (runningWeights[high] as number);
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((runningWeights[middle] as number) > chance) high = middle;
      else low = middle + 1;
    }
  }
  return points[low] as readonly Range[];
}

export function drawFrom({ lower, upper }: Range, random: Random): number {
  return lower === upper ? lower : lower + below(upper - lower + 1, random);
}

/** One value from a distribution of one dimension. */
export function draw(distribution: Distribution, random: Random): number {
  return drawFrom(drawPoint(distribution, random)[0] as Range, random);
}
