import { expect, test } from "vitest";
import { randomFor } from "../../src/engine/random.js";
import { SampleBudget } from "../../src/results/recorder.js";
import { ReplayRecorder } from "../../src/results/replay-recorder.js";

/** Offers 10,000 playings of two calls, and gives the numbers of those that are kept. */
function play({ keepSamples = true, maxSamples = Number.POSITIVE_INFINITY, players = 1 }) {
  const options = { sender: "c/0", keepSamples, budget: new SampleBudget(maxSamples), random: randomFor(1n, "test") };
  const recorder = new ReplayRecorder(options, players);
  for (let at = 0; at < 10_000; at++) recorder.offer(2, () => ({ timestamp_offset_ns: BigInt(at), rpc_samples: {} }));
  const { logs, warnings } = recorder.finish();
  return { kept: logs.map((log) => Number(log.timestamp_offset_ns)), warnings };
}

test("keeps every playing while there is room, and none without keep_instance_log", () => {
  expect(play({})).toEqual({ kept: Array.from({ length: 10_000 }, (_, at) => at), warnings: [] });
  expect(play({ keepSamples: false })).toEqual({ kept: [], warnings: [] });
});

test("past the budget, keeps a uniform choice in order, and says so", () => {
  const { kept, warnings } = play({ maxSamples: 40_000 });
  expect(kept.length).toBe(1000);
  expect(kept).toEqual(kept.toSorted((a, b) => a - b));
  expect(Math.abs(kept[500] - 5000)).toBeLessThan(500);
  expect(warnings).toEqual([expect.stringContaining("a uniform choice")]);
});

test("many players share one heap, and each keeps at least one playing", () => {
  expect(play({ players: 1e9 }).kept.length).toBe(1);
});
