import { type Assertion, holds, parseAssertion, type Scope } from "../../config/assertion.js";
import { callsOf, type Figures } from "../../config/assertion-metrics.js";
import type { TestAnalysis } from "../analysis.js";
import { sumOf } from "../grouping.js";
import type { Result } from "../result.js";
import { judgeChecks } from "./checks.js";
import { measuredText } from "./measured-text.js";

export interface Verdict {
  /** The assertion as it was written. */
  readonly text: string;
  /** Null for an assertion about the whole test. */
  readonly phase: string | null;
  readonly passed: boolean;
  /** For people: "4.21 ms", or why there is no figure. */
  readonly measured: string;
  /** In nanoseconds, per second, as a count or as a share of 1. */
  readonly value: number | null;
}

type Finding = Pick<Verdict, "passed" | "measured" | "value">;

/** A replay's calls count among all calls. Their times are kept apart, and stand in only where there are no others. */
function together({ total, replays }: TestAnalysis): Figures {
  if (replays.length === 0) return total;
  const parts = [total, ...replays];
  return {
    ok: sumOf(parts, (part) => part.ok),
    warmup: sumOf(parts, (part) => part.warmup),
    failed: sumOf(parts, (part) => part.failed),
    rate: total.rate,
    latency: total.latency ?? (replays.length === 1 ? (replays[0]?.latency ?? null) : null),
    lateness: total.lateness,
    latencyFromSchedule: total.latencyFromSchedule,
  };
}

/** The calls that a scope covers, by name. It leaves out whatever never ran. */
export function figuresIn(test: TestAnalysis, scope: Scope): [name: string, figures: Figures][] {
  const named = [...test.rpcs, ...test.replays].filter(
    ({ name }) => scope === "each" || name === (scope as { rpc: string }).rpc,
  );
  const all: [string, Figures][] = scope === "together" ? [["", together(test)]] : named.map((one) => [one.name, one]);
  return all.filter(([, figures]) => callsOf(figures) > 0);
}

function find(assertion: Assertion, test: TestAnalysis): Finding {
  const { scope, metric, limit } = assertion;
  const findings = figuresIn(test, scope).map(([name, figures]): Finding => {
    const value = metric.measure(figures);
    const text = value === null ? (metric.absence ?? "not measured") : measuredText(metric.quantity, value, limit);
    const measured = scope === "each" ? `${text} (${name})` : text;
    return { passed: value !== null && holds(assertion, value), measured, value };
  });
  // Of several RPCs, the one that fails by most speaks for all, or else the one that passes by least.
  const margin = ({ passed, value }: Finding): number =>
    value === null ? -Number.MAX_VALUE : passed ? Math.abs(value - limit) : -1 - Math.abs(value - limit);
  const [worst] = findings.sort((a, b) => margin(a) - margin(b));
  const measured = typeof scope === "string" ? "no call was made" : "the RPC never ran";
  return worst ?? { passed: false, measured, value: null };
}

function judge(text: string, phase: string | null, test: TestAnalysis | undefined, isPartial: boolean): Verdict {
  const assertion = parseAssertion(text);
  const unjudged = (measured: string): Verdict => ({ text, phase, passed: false, measured, value: null });
  if ("mistake" in assertion) return unjudged(`the assertion ${assertion.mistake}`);
  if (test === undefined) return unjudged("the phase was not measured");
  const finding = find(assertion, test);
  if (!isPartial) return { text, phase, ...finding };
  return { text, phase, ...finding, passed: false, measured: `${finding.measured}, in a partial result` };
}

/** A verdict for each of the test's assertions, then for those of each phase, and last for each check of a reply. */
export function judgeTest({ message }: Pick<Result, "message">, analysis: TestAnalysis): Verdict[] {
  const { assertions = [], phases = [] } = message.traffic_config ?? {};
  const isPartial = analysis.partialReason !== null;
  return [
    ...assertions.map((text) => judge(text, null, analysis, isPartial)),
    ...phases.flatMap(({ name = "", assertions: own }, index) =>
      own.map((text) => judge(text, name, analysis.phases[index]?.analysis, isPartial)),
    ),
    ...judgeChecks(message),
  ];
}
