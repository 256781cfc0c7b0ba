// Gathers the runs of each test, and pairs the tests of two sets of results.
import type { Scope } from "../../config/assertion.js";
import type { Metric } from "../../config/assertion-metrics.js";
import { figuresIn } from "../../results/assertions/figures.js";
import { measuredOf } from "../../results/assertions/judge.js";
import { isMeasured, type MeasuredRun, type TestRun } from "../../results/assertions/test-run.js";
import { groupBy, obtain } from "../../results/grouping.js";
import { fewOf } from "../../results/text.js";
import { DistbenchError } from "../../schema/errors.js";

export interface TestPair {
  readonly name: string;
  readonly before: readonly MeasuredRun[];
  readonly after: readonly MeasuredRun[];
}

export interface Pairing {
  readonly pairs: readonly TestPair[];
  /** Tests that have a finished run in A and none in B. */
  readonly lost: readonly string[];
  readonly notes: readonly string[];
}

const listed = (names: Iterable<string>): string => fewOf([...names].map((name) => JSON.stringify(name)));

function testsOf(runs: readonly TestRun[], side: string, notes: string[]): Map<string, MeasuredRun[]> {
  const whole = runs.filter(isMeasured).filter(({ status }) => status !== "error");
  if (whole.length === 0) throw new DistbenchError(`${side} holds no result of a test that ran to its end.`);
  const unfinished = runs.length - whole.length;
  if (unfinished > 0)
    notes.push(`${unfinished} of the ${runs.length} runs in ${side} did not finish, and are left out.`);
  return groupBy(whole, (run) => run.name);
}

/** By name; but when each side has just one test, those two whatever their names. */
export function pairTests(a: readonly TestRun[], b: readonly TestRun[]): Pairing {
  const notes: string[] = [];
  const [before, after] = [testsOf(a, "A", notes), testsOf(b, "B", notes)];
  const [[firstName, first], [secondName, second]] = [[...before][0], [...after][0]] as [
    [string, MeasuredRun[]],
    [string, MeasuredRun[]],
  ];
  const wasOnly = [a, b].every((runs) => new Set(runs.map((run) => run.name)).size === 1);
  if (wasOnly && firstName !== secondName) {
    return {
      pairs: [{ name: `${firstName || "A"} against ${secondName || "B"}`, before: first, after: second }],
      lost: [],
      notes,
    };
  }
  const pairs = [...before].flatMap(([name, runs]) =>
    after.has(name) ? [{ name, before: runs, after: after.get(name) ?? [] }] : [],
  );
  if (pairs.length === 0) {
    throw new DistbenchError(
      `No test is in both: A has ${listed(before.keys())}, and B has ${listed(after.keys())}. Tests are paired by name.`,
    );
  }
  const lost = [...before.keys()].filter((name) => !after.has(name));
  const added = [...after.keys()].filter((name) => !before.has(name));
  if (lost.length > 0) notes.push(`Only A has ${listed(lost)}.`);
  if (added.length > 0) notes.push(`Only B has ${listed(added)}.`);
  return { pairs, lost, notes };
}

/** For each part of the scope, a value from each run that has one. */
export function valuesOf(runs: readonly MeasuredRun[], scope: Scope, metric: Metric): Map<string, number[]> {
  const values = new Map<string, number[]>();
  for (const { result, analysis } of runs) {
    for (const [name, figures] of figuresIn(measuredOf(result, analysis), scope, metric)) {
      const value = metric.measure(figures);
      if (value !== null) obtain(values, name, () => []).push(value);
    }
  }
  return values;
}
