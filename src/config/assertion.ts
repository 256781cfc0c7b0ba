// Reads `[RPC.]METRIC OP VALUE[unit]`. Judging is in results/assertions.
import { entry } from "../schema/binary.js";
import { didYouMean } from "../schema/nearest.js";
import { findMetric, METRIC_NAMES, type Metric, type Quantity } from "./assertion-metrics.js";

const OPERATORS = {
  "<": (a: number, b: number): boolean => a < b,
  "<=": (a: number, b: number): boolean => a <= b,
  ">": (a: number, b: number): boolean => a > b,
  ">=": (a: number, b: number): boolean => a >= b,
  "==": (a: number, b: number): boolean => a === b,
  "!=": (a: number, b: number): boolean => a !== b,
} as const;

export type Operator = keyof typeof OPERATORS;

/** An RPC's name; or "together", for the union of all calls; or "each", for every RPC that was called. */
export type Scope = { readonly rpc: string } | "together" | "each";

export interface Condition {
  readonly scope: Scope;
  readonly metricName: string;
  readonly metric: Metric;
  readonly operator: Operator;
  readonly amount: number;
  readonly unit: string;
}

export interface Assertion extends Condition {
  /** In the metric's own unit. */
  readonly limit: number;
}

/** The end of a sentence that starts with the text. */
export interface Mistake {
  readonly mistake: string;
}

const UNITS: Readonly<Record<Quantity, Readonly<Record<string, number>>>> = {
  time: { ns: 1, us: 1e3, µs: 1e3, μs: 1e3, ms: 1e6, s: 1e9, min: 60e9 },
  rate: { "": 1, "/s": 1, k: 1e3, "k/s": 1e3, M: 1e6, "M/s": 1e6, "/min": 1 / 60 },
  count: { "": 1, k: 1e3, M: 1e6 },
  ratio: { "": 1, "%": 0.01 },
};

const UNIT_CURES: Readonly<Record<Quantity, string>> = {
  time: "A time takes ns, us, ms or s, as in 5ms.",
  rate: "A rate is per second, as in 500/s or 20k/s.",
  count: "A count is a plain number.",
  ratio: "Give a percentage up to 100%, as in 0.1%, or a share below 1, as in 0.001.",
};

const MAX_LENGTH = 1000;
const SHAPE = /^(.*?)(<=|>=|==|!=|<|>|=)\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([^\s<>=]*)$/s;

function scopeOf(text: string): Scope {
  if (text === "*") return "each";
  return { rpc: /^".*"$/s.test(text) ? text.slice(1, -1) : text };
}

/** Names and metrics may both hold dots. The longest metric wins; quotes round the name settle it otherwise. */
function parseSubject(subject: string): Pick<Condition, "scope" | "metricName" | "metric"> | Mistake {
  const starts = [0, ...[...subject.matchAll(/\./g)].map(({ index }) => index + 1)];
  for (const start of starts) {
    const metricName = subject.slice(start);
    const metric = findMetric(metricName);
    if (metric) return { scope: start === 0 ? "together" : scopeOf(subject.slice(0, start - 1)), metricName, metric };
  }
  const name = /(?:^|\.)([^.]*(?:\.\d+)?)$/s.exec(subject)?.[1] ?? subject;
  const cure = didYouMean(name, METRIC_NAMES);
  const all = " Use a percentile such as p99, or min, median, mean, max, rate, count, failed or error_ratio.";
  return { mistake: `has the unknown metric ${JSON.stringify(name)}.${cure || all}` };
}

/** What assertions and compare's --fail_on share: all but the meaning of the value. */
export function parseCondition(text: string, example: string): Condition | Mistake {
  if (text.length > MAX_LENGTH) return { mistake: `is longer than ${MAX_LENGTH} characters.` };
  const [, subject = "", sign, amount, unit = ""] = SHAPE.exec(text.trim()) ?? [];
  if (subject.trim() === "" || /[<>=!]\s*$/.test(subject) || !Number.isFinite(Number(amount))) {
    return { mistake: `is not of the form [RPC.]METRIC OP VALUE, as in "${example}".` };
  }
  const parsed = parseSubject(subject.trim());
  if ("mistake" in parsed) return parsed;
  return { ...parsed, operator: sign === "=" ? "==" : (sign as Operator), amount: Number(amount), unit };
}

export function parseAssertion(text: string): Assertion | Mistake {
  const condition = parseCondition(text, "root_query.p99 < 5ms");
  if ("mistake" in condition) return condition;
  const { metric, amount, unit } = condition;
  const { quantity } = metric;
  const size = amount === 0 && unit === "" ? 1 : entry(UNITS[quantity], unit);
  if (size === undefined) {
    return { mistake: `has ${unit === "" ? "no unit" : `the unit ${JSON.stringify(unit)}`}. ${UNIT_CURES[quantity]}` };
  }
  if (amount < 0) return { mistake: "has a negative value, and nothing that is measured is negative." };
  // "error_ratio < 1" is far likelier to mean 1% than to mean "anything".
  if (quantity === "ratio" && (unit === "" ? amount >= 1 : amount > 100)) {
    return { mistake: `has the ratio ${amount}${unit}. ${UNIT_CURES.ratio}` };
  }
  // Rounding makes 1.1ms exactly 1,100,000 ns.
  return { ...condition, limit: Number((amount * size).toPrecision(15)) };
}

export function holds({ operator, limit }: Assertion, value: number): boolean {
  return OPERATORS[operator](value, limit);
}
