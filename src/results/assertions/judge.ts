import { type Assertion, holds, parseAssertion } from "../../config/assertion.js";
import type { TestAnalysis } from "../analysis.js";
import type { Result } from "../result.js";
import { judgeChecks } from "./checks.js";
import { figuresIn, type Measured } from "./figures.js";
import { measuredText } from "./measured-text.js";

export interface Verdict {
  /** The assertion as it was written. */
  readonly text: string;
  /** Null for an assertion about the whole test. */
  readonly phase: string | null;
  readonly passed: boolean;
  /** For people: "4.21 ms", or why there is no figure. */
  readonly measured: string;
  /** In nanoseconds, per second, in bytes, as a count or as a share of 1. */
  readonly value: number | null;
}

type Finding = Pick<Verdict, "passed" | "measured" | "value">;

const BY_SENDER = "not kept for one instance of a simulated service, which has only counts, mean and max";

function absenceOf({ scope, metric }: Assertion): string {
  if (scope.target?.includes("/")) return BY_SENDER;
  return metric.absence ?? "not measured";
}

function idleText({ scope, metric }: Assertion): string {
  if (metric.subject === "lists") return "no run of the list was counted";
  if (scope.target !== undefined) return `no call to ${scope.target} was counted`;
  return typeof scope.names === "string" ? "no call was made" : "the RPC never ran";
}

function find(assertion: Assertion, test: Measured): Finding {
  const { scope, metric, limit } = assertion;
  const findings = figuresIn(test, scope, metric).map(([name, figures]): Finding => {
    const value = metric.measure(figures);
    const text = value === null ? absenceOf(assertion) : measuredText(metric.quantity, value, limit);
    const measured = scope.names === "each" ? `${text} (${name})` : text;
    return { passed: value !== null && holds(assertion, value), measured, value };
  });
  // Of several RPCs, the one that fails by most speaks for all, or else the one that passes by least.
  const margin = ({ passed, value }: Finding): number =>
    value === null ? -Number.MAX_VALUE : passed ? Math.abs(value - limit) : -1 - Math.abs(value - limit);
  const [worst] = findings.sort((a, b) => margin(a) - margin(b));
  return worst ?? { passed: false, measured: idleText(assertion), value: null };
}

function judge(text: string, phase: string | null, test: Measured | undefined): Verdict {
  const assertion = parseAssertion(text);
  const unjudged = (measured: string): Verdict => ({ text, phase, passed: false, measured, value: null });
  if ("mistake" in assertion) return unjudged(`the assertion ${assertion.mistake}`);
  if (test === undefined) return unjudged("the phase was not measured");
  const finding = find(assertion, test);
  if (test.analysis.partialReason === null) return { text, phase, ...finding };
  return { text, phase, ...finding, passed: false, measured: `${finding.measured}, in a partial result` };
}

export function measuredOf({ message }: Pick<Result, "message">, analysis: TestAnalysis): Measured {
  return { analysis, senders: analysis.senders, lists: message.measurements?.lists ?? [] };
}

/** A verdict for each of the test's assertions, then for those of each phase, and last for each check of a reply. */
export function judgeTest({ message }: Pick<Result, "message">, analysis: TestAnalysis): Verdict[] {
  const { assertions = [], phases = [] } = message.traffic_config ?? {};
  const phaseAt = (index: number): Measured | undefined => {
    const [stats, phase] = [message.measurements?.phases[index], analysis.phases[index]];
    return stats && phase && { ...stats, analysis: phase.analysis };
  };
  return [
    ...assertions.map((text) => judge(text, null, measuredOf({ message }, analysis))),
    ...phases.flatMap(({ name = "", assertions: own }, index) => own.map((text) => judge(text, name, phaseAt(index)))),
    ...judgeChecks(message),
  ];
}
