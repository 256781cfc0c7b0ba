import { hdrLowest } from "../hdr-layout.js";
import { Histogram } from "../histogram.js";
import { rankOf, selector } from "../rank.js";

/** Some times in nanoseconds; at least one. */
export interface Distribution {
  readonly count: number;
  /** True when it holds every value. Otherwise percentiles are right to three digits. */
  readonly exact: boolean;
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  /** For 0 <= percent <= 100: element floor(count * percent / 100), from 0, of the ascending values. */
  percentile(percent: number): number;
}

/** Reorders `values`, but only as far as the percentiles that are asked for need. */
export function exactDistribution(values: Float64Array): Distribution | null {
  const count = values.length;
  if (count === 0) return null;
  let min = Number.POSITIVE_INFINITY;
  let max = Number.NEGATIVE_INFINITY;
  let sum = 0;
  for (let at = 0; at < count; at++) {
    const value = values[at] as number;
    if (value < min) min = value;
    if (value > max) max = value;
    sum += value;
  }
  const atRank = selector(values);
  const percentile = (percent: number): number => atRank(rankOf(count, percent));
  return { count, exact: true, min, max, mean: sum / count, percentile };
}

/** The union of encoded histograms. `known` gives the figures that were also counted exactly. */
export function histogramDistribution(
  encoded: readonly (Uint8Array | undefined)[],
  known: { min?: number | bigint; max?: number | bigint; sum?: number } = {},
): Distribution | null {
  const histogram = new Histogram();
  for (const bytes of encoded) if (bytes !== undefined) histogram.addEncoded(bytes);
  const { count } = histogram;
  if (count === 0) return null;
  const middles: number[] = [];
  const countsUpTo: number[] = [];
  let sum = 0;
  histogram.forEach((index, here) => {
    const middle = Math.floor((hdrLowest(index) + hdrLowest(index + 1)) / 2);
    middles.push(middle);
    countsUpTo.push((countsUpTo.at(-1) ?? 0) + here);
    sum += middle * here;
  });
  const min = Number(known.min ?? middles[0]);
  const max = Number(known.max ?? middles.at(-1));
  function percentile(percent: number): number {
    const rank = rankOf(count, percent);
    if (rank === 0) return min;
    if (rank === count - 1) return max;
    return Math.max(min, Math.min(max, middles[countsUpTo.findIndex((upTo) => upTo > rank)] as number));
  }
  return { count, exact: false, min, max, mean: (known.sum ?? sum) / count, percentile };
}
