const UNIT_NS: Readonly<Record<string, number>> = {
  ns: 1,
  us: 1e3,
  µs: 1e3,
  μs: 1e3,
  ms: 1e6,
  s: 1e9,
  m: 6e10,
  h: 36e11,
};
const TERM: RegExp = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|μs|ms|s|m|h)/y;

/** Nanoseconds, for what Go's time.ParseDuration accepts: "300ms", "-1.5h", "2h45m" or "0". */
export function parseGoDuration(text: string): number | undefined {
  const terms = text.replace(/^[+-]/, "");
  if (terms === "0") return 0;
  let totalNs = 0;
  TERM.lastIndex = 0;
  do {
    const [, amount, unit] = TERM.exec(terms) ?? [];
    if (unit === undefined) return undefined;
    totalNs += Math.round(Number(amount) * (UNIT_NS[unit] as number));
  } while (TERM.lastIndex < terms.length);
  if (totalNs > 2 ** 63) return undefined;
  return text.startsWith("-") ? 0 - totalNs : totalNs;
}
