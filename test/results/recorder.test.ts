import { expect, test } from "vitest";
import { Recorder, SampleBudget } from "../../src/results/recorder.js";
import { SampleCursor } from "../../src/results/samples.js";
import { encode } from "../../src/schema/binary.js";
import { call, EPOCH, logOf, recorder, seeded, times } from "./support.js";

function starts(blocks) {
  const found = [];
  for (const { samples } of blocks) {
    for (const cursor = new SampleCursor().reset(samples); cursor.next(); ) {
      found.push((cursor.startSeconds - 1_797_000_000) * 1e9 + cursor.startNanos - 999_999_999);
    }
  }
  return found;
}

test("each kind of call becomes its sample, also when it is recorded before the start", () => {
  const one = new Recorder({ sender: "c/0", keepSamples: true, budget: new SampleBudget(10), random: seeded() });
  const pair = one.pair(3, "s/1");
  one.pair(4, "never/0");
  one.record(call({ pair, startNs: 5.4, latencyNs: 9.6, warmup: true }), undefined);
  one.start(EPOCH, 100);
  const trace = encode("TraceContext", { engine_ids: [7n] });
  one.record(call({ pair, startNs: 200, latencyWeight: 195, trace }), undefined);
  one.record(call({ pair, startNs: 300, latenessNs: 0, gapNs: 50, trace: new Uint8Array(0) }), undefined);
  one.record(
    call({ pair, startNs: 400, latenessNs: 50, gapNs: 50, failureCause: "reset", failureText: "gone" }),
    undefined,
  );
  const { blocks, errors, senders, warnings } = one.finish();
  const all = [...blocks];
  expect(all).toMatchObject([{ sender: "c/0", target: "s/1", rpc_index: 3 }]);
  const common = { request_size: 100n, response_size: 200n, latency_ns: 1000n };
  const traced = (engine_ids) => expect.objectContaining({ engine_ids });
  expect(logOf(all)).toEqual({
    successful_rpc_samples: [
      { ...common, start_timestamp_ns: EPOCH + 5n, latency_ns: 10n, warmup: true },
      { ...common, start_timestamp_ns: EPOCH + 200n, latency_weight: 195n, trace_context: traced([7n]) },
      { ...common, start_timestamp_ns: EPOCH + 300n, lateness_ns: 0n, trace_context: traced([]) },
    ],
    failed_rpc_samples: [{ ...common, start_timestamp_ns: EPOCH + 400n, lateness_ns: 50n, error_index: 1 }],
  });
  expect([errors, warnings]).toEqual([["", "gone"], []]);
  expect(senders).toMatchObject([
    {
      rpc_index: 3,
      failures: { reset: 1n },
      targets: [{ measured: 2n, warmup: 1n, failed: 1n, request_bytes: 200n, last_end_ns: EPOCH + 1300n }],
      scheduled_calls: 2n,
      schedule_start_ns: EPOCH + 300n,
      schedule_end_ns: EPOCH + 400n,
      intervals: [{ index: 0, ok: 3n, failed: 1n }],
    },
  ]);
});

test("many samples come in order, in blocks of about a megabyte that own their memory", () => {
  const one = recorder();
  const pairs = [one.pair(0, "s/0"), one.pair(0, "s/1")];
  for (let i = 0; i < 120_000; i++) one.record(call({ pair: pairs[i % 2], startNs: i }), undefined);
  const blocks = [...one.finish().blocks];
  expect(blocks.length).toBeGreaterThan(2);
  for (const { samples } of blocks) {
    expect(samples.buffer.byteLength).toBe(samples.length);
    expect(samples.length).toBeLessThan(2 ** 20);
  }
  const odd = starts(blocks.filter((block) => block.target === "s/1"));
  expect([odd.length, odd.every((start, i) => start === 2 * i + 1)]).toEqual([60_000, true]);
});

test("a reservoir limits its own run, picks uniformly, and leaves samples in order of their end", () => {
  const one = recorder();
  const pair = one.pair(0, "s/0");
  const runs = times(1000, () => one.reservoir(2));
  // Hours apart, so that the sort cannot tell neighbours apart by their keys alone.
  for (let round = 0; round < 10; round++) {
    for (const [i, run] of runs.entries()) one.record(call({ pair, startNs: round * 1e13 + i }), run);
  }
  runs[0].close();
  const { blocks, senders } = one.finish();
  const kept = starts(blocks);
  expect(kept).toEqual(kept.toSorted((a, b) => a - b));
  expect(kept.map((start) => start % 1e13).sort((a, b) => a - b)).toEqual(times(2000, (i) => i >> 1));
  for (let round = 0; round < 10; round++) {
    expect(Math.abs(kept.filter((start) => Math.floor(start / 1e13) === round).length - 200)).toBeLessThan(50);
  }
  expect(senders[0].targets[0].measured).toBe(10_000n);
});

test("a sample that replaces another brings its own trace, or none", () => {
  const one = recorder();
  const pair = one.pair(0, "s/0");
  const run = one.reservoir(50);
  const idsOf = (i) => (i % 7 === 0 ? undefined : times(i % 7, () => BigInt(i)));
  for (let i = 0; i < 1000; i++) {
    one.record(call({ pair, startNs: i, trace: idsOf(i) && encode("TraceContext", { engine_ids: idsOf(i) }) }), run);
  }
  const samples = logOf(one.finish().blocks).successful_rpc_samples;
  expect(samples).toHaveLength(50);
  for (const sample of samples) {
    expect(sample.trace_context?.engine_ids).toEqual(idsOf(Number(sample.start_timestamp_ns - EPOCH)));
  }
});

test("recorders that use up their budget keep a uniform choice, say so, and give the budget back", () => {
  const budget = new SampleBudget(2000);
  const both = [recorder({ budget }), recorder({ budget })];
  for (const one of both) one.pair(0, "s/0");
  for (let i = 0; i < 20_000; i++) for (const one of both) one.record(call({ startNs: i }), undefined);
  for (const one of both) {
    const { blocks, warnings, senders } = one.finish();
    const kept = starts(blocks);
    expect(kept).toHaveLength(1000);
    expect(Math.abs(kept.filter((start) => start < 10_000).length - 500)).toBeLessThan(60);
    expect(warnings).toEqual([expect.stringContaining("more samples than memory allows")]);
    expect(senders[0].targets[0].measured).toBe(20_000n);
  }
  expect(budget.used).toBe(0);
});

test("a run cannot write over a slot that the budget gave to another", () => {
  const one = recorder({ budget: new SampleBudget(100) });
  const [limited, free] = [one.pair(0, "limited/0"), one.pair(0, "free/0")];
  const run = one.reservoir(100);
  for (let i = 0; i < 100; i++) one.record(call({ pair: limited }), run);
  for (let i = 0; i < 900; i++) one.record(call({ pair: free }), undefined);
  for (let i = 0; i < 5000; i++) one.record(call({ pair: limited }), run);
  expect(starts([...one.finish().blocks].filter((block) => block.target === "free/0")).length).toBeGreaterThan(80);
});

test("without samples, a run of days has a short series that misses no call", () => {
  const one = recorder({ keepSamples: false });
  const pair = one.pair(0, "s/0");
  for (let second = 0; second < 200_000; second++) one.record(call({ pair, startNs: second * 1e9 }), undefined);
  const { blocks, senders } = one.finish();
  expect([...blocks]).toEqual([]);
  expect(senders[0].interval_ns).toBe(1024_000_000_000n);
  expect(senders[0].intervals.map((interval) => interval.ok)).toEqual([...times(195, () => 1024n), 320n]);
});

test("progress covers the calls since it was last taken", () => {
  const one = recorder();
  const pair = one.pair(2, "s/0");
  one.record(call({ pair }), undefined);
  expect(one.takeProgress()).toMatchObject([{ rpc_index: 2, ok: 1n, failed: 0n }]);
  expect(one.takeProgress()).toEqual([]);
  one.record(call({ pair, failureCause: "reset" }), undefined);
  expect(one.takeProgress()).toEqual([{ rpc_index: 2, ok: 0n, failed: 1n, latency_buckets: [] }]);
});

test("the error dictionary is bounded in entries and in their length", () => {
  const one = recorder();
  expect(["", "a", "x".repeat(1e6), "a"].map((text) => one.errorIndex(text))).toEqual([0, 1, 2, 1]);
  const pair = one.pair(0, "s/0");
  for (let i = 0; i < 1100; i++) one.record(call({ pair, failureCause: "error", failureText: `e${i}` }), undefined);
  const { errors, blocks } = one.finish();
  expect([errors.length, errors[2].length]).toEqual([1024, 1003]);
  const texts = logOf(blocks).failed_rpc_samples.map((sample) => errors[sample.error_index]);
  expect([texts[1000], texts[1099]]).toEqual(["e1000", expect.stringContaining("too many")]);
});
