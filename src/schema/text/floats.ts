// Floating-point numbers as C++ protobuf prints them: with few digits if those read back the same, else with all.

/** C's `%.{precision}g`, for a finite number above zero. */
function formatGeneral(value: number, precision: number): string {
  // JavaScript rounds an exact tie upward, and C to the even digit.
  const exact = value.toExponential(100);
  const tieToEven = /^[02468]50*e/.test(exact.slice(precision));
  const rounded = tieToEven
    ? exact.slice(0, precision + 1) + exact.slice(exact.indexOf("e"))
    : value.toExponential(precision - 1);
  const [mantissa, power] = rounded.split("e") as [string, string];
  const digits = mantissa.replace(".", "").replace(/0+$/, "");
  const exponent = Number(power);
  const pointAfter = (count: number): string =>
    digits.length > count ? `${digits.slice(0, count)}.${digits.slice(count)}` : digits.padEnd(count, "0");
  if (exponent < -4 || exponent >= precision) return `${pointAfter(1)}e${power[0]}${power.slice(1).padStart(2, "0")}`;
  return exponent < 0 ? `0.${"0".repeat(-exponent - 1)}${digits}` : pointAfter(exponent + 1);
}

const SMALLEST_NORMAL_FLOAT: number = 2 ** -126;

export function formatFloat(number: number, type: "float" | "double"): string {
  const value = type === "float" ? Math.fround(number) : number;
  if (Number.isNaN(value)) return "nan";
  if (value < 0 || Object.is(value, -0)) return `-${formatFloat(-value, type)}`;
  if (value === 0) return "0";
  if (value === Infinity) return "inf";
  if (type === "double") {
    const short = formatGeneral(value, 15);
    return Number(short) === value ? short : formatGeneral(value, 17);
  }
  // C++ takes strtof's underflow report for a failure to read back.
  const short = formatGeneral(value, 6);
  return Math.fround(Number(short)) === value && value >= SMALLEST_NORMAL_FLOAT ? short : formatGeneral(value, 9);
}
