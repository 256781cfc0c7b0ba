import { below, between, hexId, type Random } from "./draws.js";
import { envelopeRequest } from "./envelope.js";
import { type SentryKind, sentryKind } from "./kind.js";
import { checkOrder, record, variety, whole } from "./parameters.js";
import { checkEnoughProjects, projectAt, projectList } from "./projects.js";

/** Values and tags in one request, which then has some tens of megabytes. */
const MAX_VALUES = 1_000_000;
const count = whole(100_000);

const PARAMETERS = record(
  {
    numMetricNames: variety,
    numProjects: variety,
    numCounters: count,
    numSets: count,
    numDistributions: count,
    numGauges: count,
    minMetricsInDistribution: count,
    maxMetricsInDistribution: count,
    minMetricsInSets: count,
    maxMetricsInSets: count,
    numTagsPerMetric: whole(1000),
    numValuesPerTag: variety,
    projects: projectList,
  },
  (job, complain) => {
    checkOrder(job, "minMetricsInDistribution", "maxMetricsInDistribution", complain);
    checkOrder(job, "minMetricsInSets", "maxMetricsInSets", complain);
    checkEnoughProjects(job.projects, job.numProjects, complain);
    const buckets = job.numCounters + job.numSets + job.numDistributions + job.numGauges;
    const loads = [
      ["numTagsPerMetric", buckets * job.numTagsPerMetric],
      ["maxMetricsInSets", job.numSets * job.maxMetricsInSets],
      ["maxMetricsInDistribution", job.numDistributions * job.maxMetricsInDistribution],
    ] as const;
    for (const [name, values] of loads) {
      if (values > MAX_VALUES) complain(name, `puts up to ${values} values in a request. The limit is ${MAX_VALUES}.`);
    }
  },
);

/** No two are equal, so that a set has as many members as it lists. */
function rising(length: number, step: () => number): number[] {
  let last = 0;
  return Array.from({ length }, () => {
    last += step();
    return last;
  });
}

function gauge(random: Random): object {
  const min = between(1, 100, random);
  const max = min + below(100, random);
  const last = between(min, max, random);
  const others = between(1, 50, random);
  return { min, max, last, count: others + 3, sum: min + max + last + others * between(min, max, random) };
}

export const METRIC_BUCKET: SentryKind = sentryKind(PARAMETERS, (job, { now, random }) => {
  const set = (): number[] =>
    rising(between(job.minMetricsInSets, job.maxMetricsInSets, random), () => between(1, 5, random));
  const distribution = (): number[] =>
    rising(between(job.minMetricsInDistribution, job.maxMetricsInDistribution, random), () => random() * 5);
  const kinds: readonly (readonly [type: string, length: number, value: () => unknown])[] = [
    ["c", job.numCounters, () => 33],
    ["s", job.numSets, set],
    ["d", job.numDistributions, distribution],
    ["g", job.numGauges, () => gauge(random)],
  ];

  function tags(): Record<string, string> {
    const all: Record<string, string> = {};
    for (let tag = 1; tag <= job.numTagsPerMetric; tag++) all[`t${tag}`] = `v${1 + below(job.numValuesPerTag, random)}`;
    return all;
  }

  return () => {
    const nowMs = now();
    const payload = kinds.flatMap(([type, length, value]) =>
      Array.from({ length }, () => ({
        name: `${type}:transactions/metric${below(job.numMetricNames, random)}@none`,
        type,
        unit: "theunit",
        width: 2,
        timestamp: Math.floor(nowMs / 1000),
        tags: tags(),
        value: value(),
      })),
    );
    const project = projectAt(job.projects, below(job.numProjects, random));
    const [eventId, traceId] = [hexId(32, random), hexId(32, random)];
    return envelopeRequest({ project, nowMs, eventId, traceId, type: "metric_buckets", payload });
  };
});
