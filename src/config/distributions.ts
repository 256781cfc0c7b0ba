import type { DistributionConfig } from "../schema/generated.js";

/** The fields of a distribution that gives both sizes of a call. */
export const SIZE_PAIR: readonly string[] = ["request_payload_size", "response_payload_size"];

const SPELLINGS: ReadonlyMap<string, string> = new Map([
  ["request_size", "request_payload_size"],
  ["response_size", "response_payload_size"],
]);

/** The field names, with the short spellings written out. */
export function fieldNamesOf({ field_names }: DistributionConfig): string[] {
  return field_names.map((name) => {
    const full = SPELLINGS.get(name);
    return full === undefined || field_names.includes(full) ? name : full;
  });
}

/** The mean and the largest value of one field. */
export function extentOf(config: DistributionConfig, field: string): { mean: number; max: number } {
  const extent = { mean: 0, max: 0 };
  const add = (weight: number, lower: bigint, upper: bigint): void => {
    extent.mean += (weight * Number(lower + upper)) / 2;
    if (weight > 0) extent.max = Math.max(extent.max, Number(upper));
  };
  const dimension = fieldNamesOf(config).indexOf(field);
  for (const { pmf = 0, data_points } of config.pmf_points) {
    const { exact, lower = 0n, upper = 0n } = data_points[dimension] ?? {};
    add(pmf, exact ?? lower, exact ?? upper);
  }
  const buckets = !config.cdf_points[0]?.cdf;
  config.cdf_points.forEach(({ cdf = 0, value = 0n }, index) => {
    const before = config.cdf_points[index - 1];
    add(cdf - (before?.cdf ?? 0), buckets ? (before?.value ?? 0n) : value, value);
  });
  return extent;
}
