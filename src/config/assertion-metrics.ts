// Everything that an assertion or a comparison can name. A new metric is one more row of METRICS.

export type Quantity = "time" | "rate" | "count" | "ratio";

export interface Times {
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  percentile(percent: number): number;
}

/** What metrics read of some calls. An analysis has these fields, and is named by shape so that no import leads to it. */
export interface Figures {
  readonly ok: number;
  readonly warmup: number;
  readonly failed: number;
  readonly rate?: number | null;
  readonly latency: Times | null;
  readonly lateness?: Times | null;
  readonly latencyFromSchedule?: Times | null;
}

export interface Metric {
  readonly quantity: Quantity;
  /** In nanoseconds, per second, as a count or as a share of 1. Null when the calls do not tell. */
  measure(figures: Figures): number | null;
  /** Why `measure` may give null. */
  readonly absence?: string;
}

interface MetricRow {
  /** Names to offer in place of a misspelt one. */
  readonly names: readonly string[];
  find(name: string): Metric | undefined;
}

/** p99, p99.9, and p999 for the same. */
function percentOf(name: string): number | undefined {
  if (name === "median") return 50;
  const short = /^p(9\d)(\d+)$/.exec(name);
  if (short !== null) return Number(`${short[1]}.${short[2]}`);
  const percent = /^p\d+(\.\d+)?$/.test(name) ? Number(name.slice(1)) : Number.NaN;
  return percent <= 100 ? percent : undefined;
}

function times(prefix: string, pick: (figures: Figures) => Times | null | undefined, absence: string): MetricRow {
  return {
    names: ["p50", "p90", "p99", "p99.9", "min", "median", "mean", "max"].map((name) => prefix + name),
    find(full: string): Metric | undefined {
      if (!full.startsWith(prefix)) return undefined;
      const name = full.slice(prefix.length);
      const percent = percentOf(name);
      const field = (["min", "mean", "max"] as const).find((each) => each === name);
      if (percent === undefined && field === undefined) return undefined;
      const measure = (figures: Figures): number | null =>
        (field === undefined ? pick(figures)?.percentile(percent as number) : pick(figures)?.[field]) ?? null;
      return { quantity: "time", measure, absence };
    },
  };
}

function named(name: string, quantity: Quantity, measure: Metric["measure"], absence?: string): MetricRow {
  return { names: [name], find: (other) => (other === name ? { quantity, measure, absence } : undefined) };
}

export function callsOf({ ok, warmup, failed }: Figures): number {
  return ok + warmup + failed;
}

const NONE_MEASURED = "no call was measured";
const NOT_OPEN = "no call of an open loop was measured";

const METRICS: readonly MetricRow[] = [
  times("", (figures) => figures.latency, NONE_MEASURED),
  times("from_schedule.", (figures) => figures.latencyFromSchedule, NOT_OPEN),
  times("lateness.", (figures) => figures.lateness, NOT_OPEN),
  named("rate", "rate", (figures) => figures.rate ?? null, "no rate was measured"),
  named("count", "count", (figures) => figures.ok),
  named("failed", "count", (figures) => figures.failed),
  named("error_ratio", "ratio", (figures) => (callsOf(figures) === 0 ? null : figures.failed / callsOf(figures))),
];

export const METRIC_NAMES: readonly string[] = METRICS.flatMap((row) => row.names);

export function findMetric(name: string): Metric | undefined {
  return METRICS.map((row) => row.find(name)).find((metric) => metric !== undefined);
}
