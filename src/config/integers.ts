const MAX_INT64: bigint = 2n ** 63n - 1n;

/** A decimal int64 in an attribute's value. A sign and white space around it are allowed, as in the C++ program. */
export function parseInt64(text: string): bigint | undefined {
  const digits = /^[ \t-\r]*([+-]?\d+)[ \t-\r]*$/.exec(text)?.[1];
  if (digits === undefined) return undefined;
  const value = BigInt(digits);
  return value > MAX_INT64 || value < -MAX_INT64 - 1n ? undefined : value;
}
