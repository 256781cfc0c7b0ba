import { afterEach, expect, test, vi } from "vitest";
import { Watchdog } from "../../src/control/watchdog.js";
import { processesFor } from "../../src/launch/local-cluster.js";
import { isCrowded, patienceFor } from "../../src/sequencer/attachment.js";

afterEach(() => vi.useRealTimers());

test("a watchdog barks once, after the patience that it was last given", () => {
  vi.useFakeTimers();
  const bark = vi.fn();
  const watchdog = new Watchdog(bark);
  vi.advanceTimersByTime(8500);
  watchdog.heard(20_000);
  vi.advanceTimersByTime(19_500);
  expect(bark).not.toHaveBeenCalled();
  vi.advanceTimersByTime(60_000);
  expect(bark).toHaveBeenCalledOnce();
});

test.each([
  [1, 2, 9000],
  [16, 2, 9000],
  [100, 2, 56_250],
  [100, 64, 9000],
  [1000, 2, 120_000],
  [16, 0, 18_000],
])("%i nodes on %i cores get %i ms to answer", (nodes, cores, ms) => {
  expect(patienceFor(nodes, cores)).toBe(ms);
});

test("past 8 nodes to a core, a host is crowded, and the nodes of a local cluster share processes", () => {
  const crowded = (nodes) => isCrowded({ nodesOnHost: () => nodes, registration: { cores: 2 } });
  expect([16, 17].map(crowded)).toEqual([false, true]);
  expect([1, 16, 17, 1000].map((nodes) => processesFor(nodes, 2))).toEqual([1, 16, 2, 2]);
});
