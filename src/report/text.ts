import type { Distribution, RpcAnalysis, TestAnalysis } from "../results/analysis.js";
import { groupBy } from "../results/grouping.js";
import { fewOf, printable } from "../results/text.js";
import { table } from "./table.js";
import { formatCount, formatDuration, formatRate } from "./units.js";

const PERCENTS: readonly number[] = [50, 90, 99, 99.9];
const MAX_NOTES = 10;

function times(distribution: Distribution | null): string[] {
  return [...PERCENTS.map((percent) => distribution?.percentile(percent)), distribution?.max].map(formatDuration);
}

function rpcRows(rpc: RpcAnalysis): string[][] {
  const counts = [formatCount(rpc.ok), formatCount(rpc.failed), formatRate(rpc.rate), formatRate(rpc.askedRate)];
  const row = [rpc.name, ...counts, ...times(rpc.latency)];
  if (rpc.lateness === null) return [row];
  const blanks = counts.map(() => "");
  return [
    row,
    ["  from schedule", ...blanks, ...times(rpc.latencyFromSchedule)],
    ["  lateness", ...blanks, ...times(rpc.lateness)],
  ];
}

function notes(label: string, texts: readonly string[]): string[] {
  const more = texts.length > MAX_NOTES ? [`and ${texts.length - MAX_NOTES} more; --format=json has all`] : [];
  return [...texts.slice(0, MAX_NOTES), ...more].map((text) => `${label}: ${printable(text)}`);
}

function testText(test: TestAnalysis, index: number): string {
  const rows = [
    ...test.rpcs.filter((rpc) => rpc.ok + rpc.warmup + rpc.failed > 0).flatMap(rpcRows),
    ...test.replays.map(({ name, ok, failed, latency }) => [
      `${name} (replay)`,
      ...[formatCount(ok), formatCount(failed), formatRate(null), formatRate(null)],
      ...times(latency),
    ]),
  ];
  const header = ["RPC", "ok", "failed", "rate", "asked", ...PERCENTS.map((percent) => `p${percent}`), "max"];
  const facts = [
    ...(test.durationNs === null ? [] : [formatDuration(test.durationNs)]),
    ...(test.nodes.length === 0 ? [] : [`${test.nodes.length} ${test.nodes.length === 1 ? "node" : "nodes"}`]),
    ...(test.drivers.length === 0 ? [] : [fewOf(test.drivers.map((driver) => driver.stack))]),
    ...(test.total.warmup === 0 ? [] : [`${formatCount(test.total.warmup)} warm-up calls left out`]),
  ];
  const failures = test.rpcs.flatMap(({ name, failures }) =>
    [...failures].map(([cause, count]) => `${formatCount(count)} of ${name}: ${cause}`),
  );
  const activities = test.activities.map(({ name, metric, value }) => `${name}: ${metric} ${formatCount(value)}`);
  const errors = [...groupBy(test.engineErrors, (error) => error.message)].map(
    ([message, alike]) => `${fewOf(alike.map((error) => error.instance))}: ${message}`,
  );
  return [
    printable(`${test.name || `Test ${index}`}${facts.length > 0 ? `: ${facts.join(", ")}` : ""}`),
    ...(rows.length > 0 ? table([header, ...rows]) : ["No calls were recorded."]),
    ...notes("Failed", failures),
    ...notes("Activity", activities),
    ...notes("Engine error", errors),
    ...notes("Warning", test.warnings),
    ...notes("Partial result", test.partialReason === null ? [] : [test.partialReason]),
    "",
  ].join("\n");
}

/** A short table for each test, safe to print on a terminal. */
export function textReport(tests: readonly TestAnalysis[]): string {
  return tests.length === 0 ? "The file holds no results.\n" : tests.map(testText).join("\n");
}
