// Tests as JUnit suites: a case for the run itself, and one for each assertion.
import type { TestAnalysis } from "../results/analysis.js";
import { judgeResult, type TestRun } from "../results/assertions/test-run.js";
import type { Result } from "../results/result.js";
import { type JunitSuite, junitXml } from "./junit.js";
import { testText, verdictName } from "./text.js";

function suiteOf({ name, analysis, verdicts, error }: TestRun, index: number): JunitSuite {
  const seconds = (analysis?.durationNs ?? 0) / 1e9;
  const judged = verdicts.map((verdict) => {
    const measured = `Measured: ${verdict.measured}`;
    return { name: verdictName(verdict), ...(verdict.passed ? { output: measured } : { failure: measured }) };
  });
  return {
    name,
    cases: [{ name: "run", error, seconds, output: analysis && testText(analysis, verdicts, index) }, ...judged],
  };
}

/** `unstarted` names the tests that an earlier error, or an interruption, kept from running. */
export function junitOfRuns(runs: readonly TestRun[], unstarted: readonly string[] = []): string {
  const suites = [
    ...runs.map(suiteOf),
    ...unstarted.map((name) => ({ name, cases: [{ name: "run", skipped: true }] })),
  ];
  // CI systems tell cases apart by name, and would fold the repeats of a test into one.
  const seen = new Map<string, number>();
  return junitXml(
    suites.map((suite, index) => {
      const name = suite.name || `Test ${index + 1}`;
      const count = (seen.get(name) ?? 0) + 1;
      seen.set(name, count);
      return { ...suite, name: count === 1 ? name : `${name} (${count})` };
    }),
  );
}

export function junitReport(tests: readonly TestAnalysis[], results: readonly Result[]): string {
  return junitOfRuns(results.map((result, at) => judgeResult(result, undefined, tests[at])));
}
