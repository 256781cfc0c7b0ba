// The event that both kinds of transaction test send.
import { below, between, hexId, oneOf, type Random } from "./draws.js";
import { rfc3339 } from "./envelope.js";
import { type Complain, checkOrder, durationMs, list, text, type Values, variety, whole } from "./parameters.js";

const MAX_ITEMS = 1000;
const DEFAULT_MAX_BREADCRUMBS = 50;
const MESSAGES = ["Signed in", "Cache miss for the basket", "Retrying the payment provider", "Query took too long"];

export const EVENT_PARAMETERS = {
  transactionDurationMin: durationMs,
  transactionDurationMax: durationMs,
  minSpans: whole(10_000),
  maxSpans: whole(10_000),
  numReleases: variety,
  numUsers: variety,
  minBreadcrumbs: whole(MAX_ITEMS),
  maxBreadcrumbs: whole(MAX_ITEMS, DEFAULT_MAX_BREADCRUMBS),
  breadcrumbCategories: list(text, MAX_ITEMS, ["auth", "web-request", "query"]),
  breadcrumbLevels: list(text, MAX_ITEMS, ["fatal", "error", "warning", "info", "debug"]),
  breadcrumbsTypes: list(text, MAX_ITEMS, ["default", "http", "error"]),
  breadcrumbMessages: list(text, MAX_ITEMS, MESSAGES),
  measurements: list(text, MAX_ITEMS),
  operations: list(text, MAX_ITEMS),
} as const;

export type EventJob = Values<typeof EVENT_PARAMETERS>;

export function checkEventJob(job: EventJob, complain: Complain<EventJob>): void {
  checkOrder(job, "transactionDurationMin", "transactionDurationMax", complain);
  checkOrder(job, "minSpans", "maxSpans", complain);
  checkOrder(job, "minBreadcrumbs", "maxBreadcrumbs", complain);
}

const ENVIRONMENTS = ["production", "development", "staging"];
const FAILURES = ["deadline_exceeded", "not_found", "internal_error", "unavailable", "cancelled"];
const SURROUNDINGS: Readonly<Record<string, readonly object[]>> = {
  os: [
    { name: "Linux", version: "6.1" },
    { name: "Android", version: "14" },
    { name: "iOS", version: "17.4" },
  ],
  device: [
    { family: "Phone", model: "P-200", arch: "arm64" },
    { family: "Desktop", model: "D-9", arch: "x86_64" },
  ],
  app: [
    { app_name: "shop", app_version: "2.4.0" },
    { app_name: "shop", app_version: "2.5.1" },
  ],
};

/** Times are seconds since the epoch. */
interface Span {
  readonly span_id: string;
  readonly trace_id: string;
  readonly parent_span_id?: string;
  readonly op?: string | undefined;
  readonly status?: string | undefined;
  readonly start_timestamp: number;
  readonly timestamp: number;
}

function spanStatus(random: Random): string | undefined {
  return random() < 0.99 ? "ok" : oneOf(FAILURES, random);
}

/** A tree, filled level by level, in which one to three children share their parent's time evenly. */
function spansUnder(root: Span, job: EventJob, random: Random): Span[] {
  const count = between(job.minSpans, job.maxSpans, random);
  const spans = [root];
  for (let at = 0; spans.length <= count; at++) {
    const parent = spans[at] as Span;
    const children = Math.min(between(1, 3, random), count + 1 - spans.length);
    const edge = (child: number): number =>
      parent.start_timestamp + ((parent.timestamp - parent.start_timestamp) * child) / children;
    for (let child = 0; child < children; child++) {
      spans.push({
        span_id: hexId(16, random),
        trace_id: root.trace_id,
        parent_span_id: parent.span_id,
        op: oneOf(job.operations, random),
        status: spanStatus(random),
        start_timestamp: edge(child),
        timestamp: edge(child + 1),
      });
    }
  }
  return spans.slice(1);
}

function breadcrumbs(job: EventJob, startMs: number, endMs: number, random: Random): object[] {
  const length = between(job.minBreadcrumbs, job.maxBreadcrumbs, random);
  return Array.from({ length }, (_, at) => ({
    timestamp: Math.floor(startMs + ((endMs - startMs) * at) / length) / 1000,
    type: oneOf(job.breadcrumbsTypes, random),
    category: oneOf(job.breadcrumbCategories, random),
    level: oneOf(job.breadcrumbLevels, random),
    message: oneOf(job.breadcrumbMessages, random),
  }));
}

function user(job: EventJob, random: Random): object | undefined {
  if (job.numUsers === 0) return undefined;
  const id = below(job.numUsers, random);
  return { id: String(id), username: `user-${id}`, ip_address: `192.0.2.${1 + (id % 254)}` };
}

export function transactionEvent(
  job: EventJob,
  endMs: number,
  random: Random,
): { eventId: string; traceId: string; payload: object } {
  const [eventId, traceId, spanId] = [hexId(32, random), hexId(32, random), hexId(16, random)];
  const startMs = endMs - between(job.transactionDurationMin, job.transactionDurationMax, random);
  const root = { span_id: spanId, trace_id: traceId, start_timestamp: startMs / 1000, timestamp: endMs / 1000 };
  const contexts: Record<string, object | undefined> = {
    trace: {
      type: "trace",
      trace_id: traceId,
      span_id: spanId,
      op: oneOf(job.operations, random),
      status: spanStatus(random),
    },
  };
  for (const [name, choices] of Object.entries(SURROUNDINGS)) {
    if (random() < 0.5) contexts[name] = oneOf(choices, random);
  }
  const measured = job.measurements.map((name) => [name, { value: below(1e6, random) / 1000 }]);
  const payload = {
    type: "transaction",
    event_id: eventId,
    transaction: `/page/${below(100, random)}`,
    start_timestamp: rfc3339(startMs),
    timestamp: rfc3339(endMs),
    release: job.numReleases === 0 ? undefined : `release${below(job.numReleases, random)}`,
    environment: oneOf(ENVIRONMENTS, random),
    logger: "distbench",
    user: user(job, random),
    contexts,
    breadcrumbs: breadcrumbs(job, startMs, endMs, random),
    measurements: measured.length === 0 ? undefined : Object.fromEntries(measured),
    spans: spansUnder(root, job, random),
  };
  return { eventId, traceId, payload };
}
