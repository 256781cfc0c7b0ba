import type { DataPoint, DistributionConfig } from "../../schema/generated.js";

/** Both ends are included. */
export interface Range {
  readonly lower: number;
  readonly upper: number;
}

/** A PMF or a CDF as one table: choose a point by its running weight, then draw from each of its ranges. */
export interface Distribution {
  readonly runningWeights: readonly number[];
  readonly points: readonly (readonly Range[])[];
}

function rangeOf({ exact, lower = 0n, upper = 0n }: DataPoint): Range {
  return { lower: Number(exact ?? lower), upper: Number(exact ?? upper) };
}

function runningSums(weights: readonly number[]): number[] {
  let sum = 0;
  return weights.map((weight) => {
    sum += weight;
    return sum;
  });
}

/** Draws a position in `weights`. */
export function weightedChoice(weights: readonly number[]): Distribution {
  return { runningWeights: runningSums(weights), points: weights.map((_, at) => [{ lower: at, upper: at }]) };
}

/** Each point has a range for each of `fields`, in that order. */
export function compileDistribution(config: DistributionConfig, fields: readonly string[]): Distribution {
  if (config.pmf_points.length > 0) {
    const columns = fields.map((field) => config.field_names.indexOf(field));
    return {
      runningWeights: runningSums(config.pmf_points.map(({ pmf = 0 }) => pmf)),
      points: config.pmf_points.map(({ data_points }) => columns.map((column) => rangeOf(data_points[column] ?? {}))),
    };
  }

  const values = config.cdf_points.map(({ value = 0n }) => Number(value));
  const hasBuckets = (config.cdf_points[0]?.cdf ?? 0) === 0;
  return {
    runningWeights: config.cdf_points.map(({ cdf = 0 }) => cdf),
    points: values.map((upper, at) => {
      // The first bucket includes the value that opens the list, which has no weight of its own.
      const lower = hasBuckets && at > 0 ? (values[at - 1] as number) + (at > 1 ? 1 : 0) : upper;
      return fields.map(() => ({ lower, upper }));
    }),
  };
}

export function largestValue(distribution: Distribution, dimension: number): number {
  return distribution.points.reduce((most, point) => Math.max(most, point[dimension]?.upper ?? 0), 0);
}

export function fixedDistribution(...values: number[]): Distribution {
  return { runningWeights: [1], points: [values.map((value) => ({ lower: value, upper: value }))] };
}
