import { BuilderError } from "./builder-error.js";
import type { Pair } from "./config-string.js";

const MAX_VALUES: bigint = 10_000n;

export interface Sweep {
  /** A parameter, or several joined by commas, which all take the same value. */
  readonly name: string;
  readonly start: string;
  readonly step: string;
  readonly end: string;
}

/** The number units / 10^places. Whole units keep 0.1 + 0.2 from missing an end of 0.3. */
interface Decimal {
  readonly units: bigint;
  readonly places: number;
}

function parseDecimal(role: string, text: string): Decimal {
  const match = /^([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,2}))?$/i.exec(text);
  if (match === null) {
    throw new BuilderError("badSweepRange", `The sweep's ${role} must be a number, not ${JSON.stringify(text)}.`);
  }
  const [, sign, whole, fraction = "", exponent = "0"] = match;
  const places = fraction.length - Number(exponent);
  const units = BigInt(`${sign}${whole}${fraction}`) * 10n ** BigInt(Math.max(0, -places));
  return { units, places: Math.max(0, places) };
}

function rescale({ units, places }: Decimal, wanted: number): bigint {
  return (units * 10n ** BigInt(wanted)) / 10n ** BigInt(places);
}

function formatDecimal(units: bigint, places: number): string {
  if (units < 0n) return `-${formatDecimal(-units, places)}`;
  const digits = `${units}`.padStart(places + 1, "0");
  return places === 0 ? digits : `${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

/** What `seq START STEP END` prints. The spelling matters, because the values become part of file names. */
export function sweepValues(sweep: Sweep): string[] {
  const start = parseDecimal("start", sweep.start);
  const step = parseDecimal("step", sweep.step);
  const end = parseDecimal("end", sweep.end);
  if (step.units === 0n) throw new BuilderError("badSweepRange", "The sweep's step must not be 0.");

  const shown = Math.max(start.places, step.places);
  const exact = Math.max(shown, end.places);
  const span = rescale(end, exact) - rescale(start, exact);
  const range = `A sweep from ${sweep.start} to ${sweep.end} in steps of ${sweep.step}`;
  if (span * step.units < 0n) {
    throw new BuilderError("emptySweep", `${range} has no values. The order is START STEP END.`);
  }
  const count = span / rescale(step, exact) + 1n;
  if (count > MAX_VALUES) {
    throw new BuilderError("badSweepRange", `${range} has ${count} values, and the limit is ${MAX_VALUES}.`);
  }
  return Array.from({ length: Number(count) }, (_, at) =>
    formatDecimal(rescale(start, shown) + BigInt(at) * rescale(step, shown), shown),
  );
}

export function sweptPairs(name: string, value: string): Pair[] {
  return [[name, value], ["swept_parameter", name], ...name.split(",").map((key): Pair => [key, value])];
}
