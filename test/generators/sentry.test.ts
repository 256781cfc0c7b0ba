import { describe, expect, test } from "vitest";
import { randomFor } from "../../src/engine/random.js";
import { GENERATORS } from "../../src/generators/registry.js";
import { expectShare, isSignedBy, openEnvelope, relayCredentials } from "../support/sentry.js";

const NOW = Date.parse("2031-05-06T17:30:00.250Z");

function generator(name, parameters, context = {}) {
  const kind = GENERATORS.get(`sentry_${name}`);
  expect(kind.check(parameters)).toEqual([]);
  const random = randomFor(1n, name);
  return kind.create(parameters, { now: () => NOW, random, senderIndex: 0, senderCount: 1, labels: {}, ...context });
}

const requests = (length, name, parameters) => Array.from({ length }, generator(name, parameters));
const envelopes = (...args) => requests(...args).map(openEnvelope);
const distinct = (items, of) => [...new Set(items.flatMap(of))].sort();
const range = (items, of) => [Math.min(...items.flatMap(of)), Math.max(...items.flatMap(of))];

describe("session", () => {
  const weights = { okWeight: 1, exitedWeight: 2, erroredWeight: 3, crashedWeight: 0, abnormalWeight: 4 };
  const counts = { numProjects: 3, numReleases: 2, numEnvironments: 2, numUsers: 2 };
  const parameters = { ...weights, ...counts, startedRange: "1m", durationRange: "10s" };

  test("is an authenticated envelope", () => {
    const [request] = requests(1, "session", {});
    expect(request).toMatchObject({ method: "POST", path: "/api/1/envelope/" });
    expect(request.headers).toEqual({
      "content-type": "application/x-sentry-envelope",
      "x-sentry-auth": `Sentry sentry_key=${"a".repeat(31)}1,sentry_version=7`,
    });
    expect(openEnvelope(request)).toMatchObject({
      header: { event_id: expect.stringMatching(/^[0-9a-f]{32}$/), sent_at: "2031-05-06T17:30:00.250Z" },
      type: "session",
      payload: { status: "ok", init: true, seq: 0, errors: 0, timestamp: "2031-05-06T17:30:00.250Z" },
    });
  });

  test("keeps to its weights, counts and ranges", () => {
    const all = envelopes(3000, "session", parameters);
    const sessions = all.map(({ payload }) => payload);
    for (const [name, weight] of Object.entries(weights))
      expectShare(sessions, ({ status }) => `${status}Weight` === name, weight / 10);
    expect(distinct(all, ({ project }) => project)).toEqual(["1", "2", "3"]);
    expect(distinct(sessions, ({ did, attrs }) => [did, attrs.release, attrs.environment])).toEqual([
      ...["environment-0", "environment-1", "r-1.0.0", "r-1.0.1", "u-0", "u-1"],
    ]);
    expect(distinct(sessions, ({ sid }) => sid)).toHaveLength(3000);
    expect(range(sessions, ({ started }) => (NOW - Date.parse(started)) / 1000).map(Math.round)).toEqual([0, 60]);
    expect(range(sessions, ({ duration }) => duration).map(Math.round)).toEqual([0, 10]);
    expect(sessions.every(({ status, errors }) => errors > 0 === (status === "errored"))).toBe(true);
  });

  test("uses listed projects", () => {
    const projects = [{ project_id: 77, project_key: "k77" }];
    const [{ path, headers }] = requests(1, "session", { projects });
    expect([path, headers["x-sentry-auth"]]).toEqual(["/api/77/envelope/", "Sentry sentry_key=k77,sentry_version=7"]);
  });
});

describe("transaction", () => {
  const delayOf = ({ payload }) => (NOW - Date.parse(payload.timestamp)) / 1000;

  test("keeps to its ranges, both ends included", () => {
    const all = envelopes(600, "transaction", {
      ...{ transactionDurationMin: "2s", transactionDurationMax: "5s", transactionTimestampSpread: "10s" },
      ...{ minSpans: 3, maxSpans: 9, minBreadcrumbs: 1, maxBreadcrumbs: 2, numReleases: 2, numUsers: 3 },
      ...{ breadcrumbMessages: ["naïve\n✓"], measurements: ["lcp"], operations: ["db", "http"] },
    });
    const events = all.map(({ payload }) => payload);
    expect(range(all, delayOf).map(Math.round)).toEqual([0, 10]);
    const seconds = (event) => (Date.parse(event.timestamp) - Date.parse(event.start_timestamp)) / 1000;
    expect(range(events, seconds).map(Math.round)).toEqual([2, 5]);
    expect(range(events, ({ spans }) => spans.length)).toEqual([3, 9]);
    expect(range(events, ({ breadcrumbs }) => breadcrumbs.length)).toEqual([1, 2]);
    expect(distinct(events, ({ release, user }) => [release, user.id])).toEqual([
      "0",
      "1",
      "2",
      "release0",
      "release1",
    ]);
    expect(distinct(events, ({ spans }) => spans.map(({ op }) => op))).toEqual(["db", "http"]);
    expect(all[0]).toMatchObject({
      type: "transaction",
      header: { event_id: events[0].event_id, trace_id: events[0].contexts.trace.trace_id },
      payload: {
        type: "transaction",
        transaction: expect.any(String),
        measurements: { lcp: { value: expect.any(Number) } },
      },
    });
    expect(events[0].breadcrumbs[0].message).toBe("naïve\n✓");
  });

  test("has spans that lie within their parents", () => {
    const parameters = { minSpans: 30, maxSpans: 30, transactionDurationMin: "1s", transactionDurationMax: "1s" };
    const [{ payload }] = envelopes(1, "transaction", parameters);
    const known = new Map([
      [payload.contexts.trace.span_id, { start_timestamp: NOW / 1000 - 1, timestamp: NOW / 1000 }],
    ]);
    for (const span of payload.spans) {
      const parent = known.get(span.parent_span_id);
      expect(span.start_timestamp).toBeGreaterThanOrEqual(parent.start_timestamp);
      expect(span.timestamp).toBeLessThanOrEqual(parent.timestamp);
      expect(span).not.toHaveProperty("op");
      known.set(span.span_id, span);
    }
    expect(known.size).toBe(31);
    expect(payload).not.toHaveProperty("measurements");
  });

  test("V2 weighs each project by its profile, and draws its delay from that profile's histogram", () => {
    const bucket = (weight, maxDelay) => ({ weight, maxDelay });
    const all = envelopes(4000, "transaction_v2", {
      maxBreadcrumbs: 0,
      projectDistribution: [
        {
          numProjects: 1,
          relativeFreqWeight: 6,
          timestampHistogram: [bucket(3, "2s"), bucket(0, "5s"), bucket(1, "9s")],
        },
        { numProjects: 2, relativeFreqWeight: 0 },
        { numProjects: 4, relativeFreqWeight: 1 },
      ],
    });
    for (const [at, share] of [0.6, 0, 0, 0.1, 0.1, 0.1, 0.1].entries())
      expectShare(all, ({ project }) => Number(project) === at + 1, share);
    const delays = all.filter(({ project }) => project === "1").map(delayOf);
    for (const [lower, upper, share] of [
      [0, 1, 0.375],
      [1, 2, 0.375],
      [2, 5, 0],
      [5, 9, 0.25],
    ])
      expectShare(delays, (delay) => delay >= lower && delay < upper, share);
    expect(
      range(
        all.filter(({ project }) => project !== "1"),
        delayOf,
      ),
    ).toEqual([0, 0]);
  });
});

test("metricBucket has the buckets, values and tags that were asked for", () => {
  const all = envelopes(200, "metric_bucket", {
    ...{ numCounters: 2, numSets: 1, numDistributions: 3, numGauges: 1, numMetricNames: 2 },
    ...{ minMetricsInSets: 2, maxMetricsInSets: 4, minMetricsInDistribution: 5, maxMetricsInDistribution: 5 },
    ...{ numTagsPerMetric: 2, numValuesPerTag: 2 },
  });
  const buckets = all.flatMap(({ payload }) => payload);
  const ofType = (wanted) => buckets.filter(({ type }) => type === wanted);
  expect(distinct(all, ({ type, payload }) => `${type} ${payload.map((one) => one.type).join("")}`)).toEqual([
    "metric_buckets ccsdddg",
  ]);
  expect(distinct(ofType("s"), ({ name }) => name)).toEqual([
    "s:transactions/metric0@none",
    "s:transactions/metric1@none",
  ]);
  expect(range(ofType("s"), ({ value }) => new Set(value).size)).toEqual([2, 4]);
  expect(range(ofType("d"), ({ value }) => value.length)).toEqual([5, 5]);
  expect(distinct(buckets, ({ tags }) => Object.entries(tags).map(String))).toEqual([
    "t1,v1",
    "t1,v2",
    "t2,v1",
    "t2,v2",
  ]);
  for (const { min, max, last, sum, count } of ofType("g").map(({ value }) => value))
    expect(min <= last && last <= max && min * count <= sum && sum <= max * count).toBe(true);
});

describe("projectConfig", () => {
  const credentials = relayCredentials();
  const job = { ...credentials, numRelays: 1, numProjects: 6, minBatchSize: 3, maxBatchSize: 3, batchInterval: "5s" };
  const keysOf = ({ body }) => JSON.parse(body).publicKeys;
  function reply(request, pending = []) {
    const configs = Object.fromEntries(keysOf(request).flatMap((key) => (pending.includes(key) ? [] : [[key, {}]])));
    request.onReply(200, Buffer.from(JSON.stringify({ configs, pending })));
    return keysOf(request);
  }

  test("signs its body", () => {
    const [request] = requests(1, "project_config", job);
    expect(request.path).toBe("/api/0/relays/projectconfigs/?version=3");
    expect(request.headers["x-sentry-relay-id"]).toBe(job.relayId);
    expect(isSignedBy(job.relayPublicKey, request)).toBe(true);
    expect(isSignedBy(job.relayPublicKey, { ...request, body: `${request.body} ` })).toBe(false);
    const header = Buffer.from(request.headers["x-sentry-relay-signature"].split(".")[1], "base64url");
    expect(Date.parse(JSON.parse(header).t)).toBe(NOW);
  });

  test("invalidates at its ratio", () => {
    const all = requests(200, "project_config", { ...job, numProjects: 1, projectInvalidationRatio: 0.05 });
    const edits = all.filter(({ path }) => path === "/api/0/projects/organization-1/project-1/");
    expect(edits).toHaveLength(10);
    expect(JSON.parse(edits[1].body)).toEqual({ safeFields: ["x-21"] });
  });

  test("asks for pending projects first, and for cached ones only to fill the least batch", () => {
    const next = generator("project_config", job);
    const first = next();
    const [pending, ...cached] = reply(first, keysOf(first).slice(0, 1));
    const second = reply(next());
    expect(second[0]).toBe(pending);
    expect(second.filter((key) => cached.includes(key))).toEqual([]);
    const [last, ...oldest] = reply(next());
    expect(new Set([...cached, ...second, last]).size).toBe(6);
    expect(oldest).toEqual(cached);
  });

  test("forgets a config after batchInterval", () => {
    let nowMs = NOW;
    const next = generator("project_config", { ...job, minBatchSize: 1, maxBatchSize: 6 }, { now: () => nowMs });
    const largest = () => Math.max(...Array.from({ length: 50 }, () => keysOf(next()).length));
    for (let round = 0; round < 6; round++) reply(next());
    expect(largest()).toBe(1);
    nowMs += 5000;
    expect(largest()).toBe(6);
  });

  test("shares the relays between senders", () => {
    // A relay's second batch starts with what its first left pending.
    const relaysOf = (senderIndex) => {
      const next = generator(
        "project_config",
        { ...job, numRelays: 5, numProjects: 1e6 },
        { senderIndex, senderCount: 2 },
      );
      const first = next();
      const [pending] = reply(first, keysOf(first));
      return 1 + Array.from({ length: 9 }, next).findIndex((request) => keysOf(request)[0] === pending);
    };
    expect([relaysOf(0), relaysOf(1)]).toEqual([3, 2]);
  });

  test.each(["", "null", "<html>", '{"configs": 5, "pending": 7}'])("survives the reply %j", (text) => {
    const next = generator("project_config", job);
    next().onReply(502, Buffer.from(text));
    expect(keysOf(next())).toHaveLength(3);
  });
});

test.each([
  ["session", { numUser: 1 }, '"numUser" is not a parameter. Did you mean "numUsers"?'],
  ["session", { NUMUSERS: -1 }, '"NUMUSERS" must be a whole number from 0 to 1000000000, not -1.'],
  ["session", { startedRange: 60 }, /"startedRange" must be a duration/],
  ["session", { numProjects: 2, projects: [{ project_id: 1, project_key: "k" }] }, /lists 1, and the test uses 2/],
  ["session", { projects: [{ project_id: 1, project_key: "k\r\nx: y" }] }, /only printable ASCII/],
  ["transaction", { minSpans: 5, maxSpans: 4 }, /"minSpans" is above "maxSpans"/],
  ["transaction", { operations: [1] }, /an item of "operations" must be text/],
  ["transaction_v2", {}, /"projectDistribution" needs a profile/],
  ["metric_bucket", { numSets: 1e5, maxMetricsInSets: 1e5 }, /The limit is 1000000/],
  ["project_config", { ...relayCredentials(), relayPrivateKey: "short" }, /must be 32 bytes in base64url/],
  ["project_config", { ...relayCredentials(), relayPublicKey: "A".repeat(43) }, /does not belong to/],
])("%s refuses mistake %#", (name, parameters, message) => {
  const faults = GENERATORS.get(`sentry_${name}`).check(parameters);
  expect(faults).toHaveLength(1);
  expect(faults[0]).toMatch(message);
});
