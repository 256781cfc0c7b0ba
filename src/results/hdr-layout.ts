// Where a three-digit HdrHistogram counts a value: one place each up to 2047, then 1024 places for each doubling.

/** The place of 2^46 ns less one, which is 19 hours. Longer times count as that. */
export const MAX_HDR_INDEX: number = 37 * 1024 - 1;

/** Negative values count as 0. */
export function hdrIndex(value: number): number {
  if (value < 2048) return value > 0 ? value | 0 : 0;
  if (value < 2 ** 31) {
    const shift = 21 - Math.clz32(value);
    return (shift << 10) + (value >>> shift);
  }
  return value < 2 ** 46 ? (20 << 10) + hdrIndex(value / 2 ** 20) : MAX_HDR_INDEX;
}

/** The least value that is counted at `index`. */
export function hdrLowest(index: number): number {
  return index < 2048 ? index : (1024 + (index & 1023)) * 2 ** ((index >>> 10) - 1);
}
