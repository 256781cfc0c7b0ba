/** Upstream's rule: the position, from 0, of a percentile (0 to 100) among `count` ascending values. */
export function rankOf(count: number, percent: number): number {
  // Upstream multiplies by 0.999, which is not the same double as 99.9 / 100.
  const share = Number((percent / 100).toPrecision(15));
  return Math.max(0, Math.min(Math.floor(count * share), count - 1));
}
