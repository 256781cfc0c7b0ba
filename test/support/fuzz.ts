function wholeNumber(name, fallback) {
  const text = process.env[name];
  if (text === undefined || text === "") return fallback;
  if (!/^\d+$/.test(text)) throw new Error(`${name} must be a whole number, not ${JSON.stringify(text)}.`);
  return Number(text);
}

/** Parameters for fast-check's `assert`: FUZZ_FACTOR multiplies the runs, and FUZZ_SEED picks other inputs. */
export function fuzzParameters(runs) {
  return { numRuns: runs * Math.max(1, wholeNumber("FUZZ_FACTOR", 1)), seed: wholeNumber("FUZZ_SEED", 1) };
}
