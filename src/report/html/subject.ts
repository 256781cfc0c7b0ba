import type { RpcAnalysis, TestAnalysis } from "../../results/analysis.js";
import { judgeTest, type Verdict } from "../../results/assertions/judge.js";
import type { Result } from "../../results/result.js";
import { calledRpcs } from "../called.js";
import { PALETTE_SIZE } from "./figures.js";

/** One test, with all that the parts of the page read. */
export interface Subject {
  readonly title: string;
  readonly test: TestAnalysis;
  readonly result: Result;
  readonly verdicts: readonly Verdict[];
}

export function subjectOf(test: TestAnalysis, result: Result, index: number): Subject {
  return { title: test.name || `Test ${index + 1}`, test, result, verdicts: judgeTest(result, test) };
}

/** The RPCs that charts show: the busiest, as many as there are colours, in the test's order. */
export function chartedRpcs(test: TestAnalysis): RpcAnalysis[] {
  const busiest = calledRpcs(test).sort((a, b) => b.ok + b.failed - (a.ok + a.failed));
  return busiest.slice(0, PALETTE_SIZE).sort((a, b) => a.index - b.index);
}
