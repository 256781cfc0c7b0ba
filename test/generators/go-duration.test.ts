import fc from "fast-check";
import { expect, test } from "vitest";
import { parseGoDuration } from "../../src/generators/sentry/go-duration.js";
import { fuzzParameters } from "../support/fuzz.js";

test.each([
  ["0", 0],
  ["-0", 0],
  ["+5s", 5e9],
  ["300ms", 3e8],
  ["-1.5h", -54e11],
  ["2h45m", 99e11],
  ["5m0s", 3e11],
  [".5s", 5e8],
  ["5.s", 5e9],
  ["1us2µs3μs4ns", 6004],
  ["1m1ms", 60_001e6],
])("%s is %d ns", (text, ns) => expect(parseGoDuration(text)).toBe(ns));

test.each(["", "-", "5", "s", ".s", "1d", "1 s", " 1s", "1S", "1e3s", "1s5", "--1s", "1m-1s", "3000000h"])(
  "%j is no duration",
  (text) => expect(parseGoDuration(text)).toBeUndefined(),
);

test("terms add up, in any order", () => {
  const term = fc.tuple(fc.nat(500), fc.constantFrom(["ns", 1], ["us", 1e3], ["ms", 1e6], ["s", 1e9], ["m", 6e10]));
  fc.assert(
    fc.property(fc.array(term, { minLength: 1 }), (terms) => {
      const text = terms.map(([count, [unit]]) => count + unit).join("");
      expect(parseGoDuration(text)).toBe(terms.reduce((sum, [count, [, ns]]) => sum + count * ns, 0));
    }),
    fuzzParameters(200),
  );
});
