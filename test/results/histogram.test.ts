import fc from "fast-check";
import { build, decodeFromCompressedBase64 } from "hdr-histogram-js";
import { expect, test } from "vitest";
import { exactDistribution, histogramDistribution } from "../../src/results/analysis/distribution.js";
import { bucketPercentile, CoarseCounts, mergeProgress } from "../../src/results/buckets.js";
import { hdrIndex, hdrLowest } from "../../src/results/hdr-layout.js";
import { Histogram } from "../../src/results/histogram.js";
import { fixed } from "../../src/results/text.js";
import { compareBytewise } from "../../src/schema/shape.js";
import { seeded, times } from "./support.js";

const time = fc.tuple(fc.integer({ min: 0, max: 45 }), fc.nat(999)).map(([bits, part]) => {
  return Math.max(0, Math.floor(2 ** bits * (1 + part / 1000)) - 1);
});

function encoded(values) {
  const histogram = new Histogram();
  for (const value of values) histogram.add(hdrIndex(value));
  return histogram.encode();
}

test("values are counted where hdr-histogram-js counts them", () => {
  const reference = build({ numberOfSignificantValueDigits: 3 });
  const property = fc.property(time, (value) => {
    expect(hdrLowest(hdrIndex(value))).toBe(reference.lowestEquivalentValue(value));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test.each([1, 512, 513, 5000])("hdr-histogram-js reads a histogram of %i values", (count) => {
  const values = times(count, (i) => i * i);
  const reference = build({ numberOfSignificantValueDigits: 3 });
  for (const value of values) reference.recordValue(value);
  const read = decodeFromCompressedBase64(Buffer.from(encoded(values)).toString("base64"));
  expect(read.summary.totalCount).toBe(count);
  for (const percent of [0, 50, 99, 100]) {
    expect(read.getValueAtPercentile(percent)).toBe(reference.getValueAtPercentile(percent));
  }
});

test("percentiles of merged histograms are those of the union, to three digits", () => {
  const property = fc.property(fc.array(fc.array(time, { minLength: 1 }), { minLength: 1, maxLength: 3 }), (lists) => {
    const all = lists.flat().sort((a, b) => a - b);
    const merged = histogramDistribution(lists.map(encoded));
    expect(merged.count).toBe(all.length);
    for (const share of [0, 0.5, 0.9, 0.999]) {
      const truth = all[Math.floor(all.length * share)];
      expect(Math.abs(merged.percentile(share * 100) - truth)).toBeLessThanOrEqual(truth / 2000);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("a damaged histogram is refused", () => {
  expect(() => histogramDistribution([encoded([5]).subarray(0, 12)])).toThrow(/histogram .* is not/);
});

test.each([
  ["random", seeded()],
  ["ascending", (i) => i],
  ["few distinct", (i) => i % 3],
  ["rising, then falling", (i) => Math.min(i, 20_000 - i)],
])("exact percentiles of %s values, asked for in any order", (_, value) => {
  const values = Float64Array.from(times(20_000, value));
  const sorted = values.toSorted();
  const distribution = exactDistribution(values);
  const found = [99, 50, 99.9, 0, 100, 50, 29].map(distribution.percentile);
  expect(found).toEqual([19_800, 10_000, 19_980, 0, 19_999, 10_000, 5800].map((rank) => sorted[rank]));
});

test("progress adds up by RPC, and its buckets give percentiles to 3%", () => {
  const progress = (rpc_index, latencies, failed) => {
    const counts = new CoarseCounts();
    for (const latency of latencies) counts.add(hdrIndex(latency));
    counts.failed = failed;
    return { rpc_index, ...counts.toMessage() };
  };
  const merged = mergeProgress([[progress(1, [9e9, 2e5], 1)], [progress(0, [], 4), progress(1, [1e5, 2e5], 2)]]);
  expect(merged).toMatchObject([
    { rpc_index: 0, ok: 0n, failed: 4n },
    { rpc_index: 1, ok: 4n, failed: 3n },
  ]);
  expect(bucketPercentile(merged[0].latency_buckets, 50)).toBeNull();
  for (const [percent, truth] of [
    [0, 1e5],
    [50, 2e5],
    [100, 9e9],
  ]) {
    expect(Math.abs(bucketPercentile(merged[1].latency_buckets, percent) / truth - 1)).toBeLessThan(0.032);
  }
});

test("decimals round as in C, and names sort by their bytes", () => {
  const cases = [
    [0.25, 1],
    [0.75, 1],
    [0.125, 2],
    [0.375, 2],
    [9.9375, 3],
    [0.0625, 3],
    [0.35, 1],
    [0.05, 1],
    [0.5, 1],
  ];
  const expected = "0.2 0.8 0.12 0.38 9.938 0.062 0.3 0.1 0.5";
  expect(cases.map(([value, decimals]) => fixed(value, decimals)).join(" ")).toBe(expected);
  expect(["\u{1f600}", "s/2", "\uff21", "s/10", "s/1"].sort(compareBytewise)).toEqual([
    "s/1",
    "s/10",
    "s/2",
    "\uff21",
    "\u{1f600}",
  ]);
});
