// What became of one test: its result, read and judged.
import { analyse, type TestAnalysis } from "../analysis.js";
import type { Result } from "../result.js";
import { judgeTest, type Verdict } from "./judge.js";

/** "failed" is a test that ran to its end and broke an assertion or a check. "error" is one that did not run to its end. */
export type Status = "passed" | "failed" | "error";

export interface TestRun {
  readonly name: string;
  readonly status: Status;
  /** These two are absent when the test ended before its traffic began. */
  readonly result: Result | undefined;
  readonly analysis: TestAnalysis | undefined;
  readonly verdicts: readonly Verdict[];
  /** Why the status is "error". */
  readonly error: string | undefined;
}

export interface MeasuredRun extends TestRun {
  readonly result: Result;
  readonly analysis: TestAnalysis;
}

export function isMeasured(run: TestRun): run is MeasuredRun {
  return run.result !== undefined;
}

/** An overloaded instance stops its traffic, and the sequencer takes that for the test's end, as upstream's does. */
function overloadOf({ engineErrors }: TestAnalysis): string | undefined {
  const found = engineErrors.find(({ message }) => message.includes("RESOURCE_EXHAUSTED"));
  return found && `${found.instance} stopped its traffic: ${found.message}`;
}

/** `failure` is what the sequencer said of a test that failed. */
export function judgeResult(result: Result, failure?: string, analysis: TestAnalysis = analyse(result)): MeasuredRun {
  const verdicts = judgeTest(result, analysis);
  const error = failure ?? analysis.partialReason ?? overloadOf(analysis);
  const status = error !== undefined ? "error" : verdicts.every(({ passed }) => passed) ? "passed" : "failed";
  return { name: analysis.name, status, result, analysis, verdicts, error };
}

export function unmeasuredRun(name: string, error: string): TestRun {
  return { name, status: "error", result: undefined, analysis: undefined, verdicts: [], error };
}

export function worstStatus(runs: readonly Pick<TestRun, "status">[]): Status {
  return (["error", "failed"] as const).find((worst) => runs.some(({ status }) => status === worst)) ?? "passed";
}
