import { describe, expect, test } from "vitest";
import { checkSequence } from "../../src/config/check.js";
import { upstreamNodeProblems } from "../../src/config/upstream-nodes.js";
import { activity, clientServer, countBy, sequenceOf, sharedCluster } from "../support/cluster.js";

const run = sharedCluster(8);
const SLOW = { handler: 'action_names: "nap"', more: activity("nap", "SleepFor", { duration_us: 20_000 }) };
const mostAtOnce = (samples) =>
  Math.max(
    ...samples.map(
      ({ startNs }) =>
        samples.filter((other) => other.startNs <= startNs && startNs < other.startNs + other.latencyNs).length,
    ),
  );

/** `ask` chooses between a list that calls `query` twice and one that calls `other`. */
function choosing(choice, iterations) {
  const more = `seed: 1 rpc_descriptions { name: "other" client: "client" server: "server" } action_lists { name: "other" }
    action_lists { name: "browse" action_names: ["first", "second"] } action_lists { name: "buy" action_names: "pay" }
    actions { name: "first" rpc_name: "query" } actions { name: "second" rpc_name: "query" dependencies: "first" } actions { name: "pay" rpc_name: "other" }`;
  return clientServer({ iterations, more }).replace(
    '"ask" rpc_name: "query"',
    `"ask" choice { lists { name: "browse" weight: 3 } lists { name: "buy" } ${choice} }`,
  );
}

describe("rates", () => {
  test("a total rate is shared exactly among the senders", async () => {
    const { samples } = await run(
      clientServer({
        clients: 7,
        iterations: "rate_is_total: true stages { duration_ms: 400 start_rate: 10 rate: 250 }",
      }),
    );
    expect(samples.length).toBe(52);
    expect(Object.values(countBy(samples, "sender")).sort()).toEqual([7, 7, 7, 7, 8, 8, 8]);
  });

  test("a rate has no tick at its very end", async () => {
    const { rpc } = await run(clientServer({ iterations: "rate: 200 max_duration_us: 250000" }));
    expect(rpc("query")).toMatchObject({ ok: 50, askedRate: 200 });
  });

  test("max_in_flight holds ticks back, which shows as lateness, and the loop ends on time", async () => {
    const { samples, rpc } = await run(
      clientServer({ ...SLOW, iterations: "rate: 1000 max_duration_us: 500000 max_in_flight: 3" }),
    );
    expect(mostAtOnce(samples)).toBe(3);
    expect(samples.length).toBeLessThanOrEqual(78);
    expect(rpc("query").askedRate).toBeCloseTo(1000);
  });

  test("max_rate spaces the RPCs of nested lists", async () => {
    const { samples } = await run(choosing("", "max_iteration_count: 20 max_parallel_iterations: 10 max_rate: 200"));
    const { query, other } = countBy(samples, "rpc");
    expect(query / 2 + other).toBe(20);
    for (const [at, { startNs }] of samples.entries()) expect(startNs).toBeGreaterThanOrEqual(at * 5e6);
  });

  test("lanes that wait for a turn do not run on past the end", async () => {
    const { samples } = await run(
      clientServer({ iterations: "max_duration_us: 2000000 max_parallel_iterations: 500 max_rate: 2" }),
    );
    expect(samples.length).toBe(4);
  });

  test("nor do they use up the turns of iterations that are under way", async () => {
    // Were the other lanes to take turns, the second call would wait for 20,000 s.
    const { samples } = await run(
      clientServer({ iterations: "max_iteration_count: 1" })
        .replace('name: "client" action_names: "ask"', 'name: "client" action_names: "users"')
        .concat(`actions { name: "users" action_list_name: "user"
            iterations { max_duration_us: 100000 max_parallel_iterations: 100000 max_rate: 5 } }
          action_lists { name: "user" action_names: ["ask", "again"] }
          actions { name: "again" rpc_name: "query" dependencies: "ask" }`),
    );
    expect(samples.length).toBe(2);
  });

  test("nor do the loops that they nest", async () => {
    const { samples } = await run(`
      services { name: "client" count: 1 }
      services { name: "server" count: 1 }
      rpc_descriptions { name: "query" client: "client" server: "server" }
      phases { name: "only" duration_ms: 1500 }
      action_lists { name: "query" }
      action_lists { name: "client" action_names: "users" }
      action_lists { name: "user" action_names: "ask" }
      actions { name: "users" action_list_name: "user" phase: "only" iterations { max_parallel_iterations: 2 max_rate: 2 } }
      actions { name: "ask" rpc_name: "query" phase: "only" iterations { } }`);
    expect(samples.length).toBeOneOf([2, 3]);
  });

  test("lanes start at their pace", async () => {
    const nap = { ...SLOW, more: activity("nap", "SleepFor", { duration_us: 300_000 }) };
    const { samples } = await run(
      clientServer({ ...nap, iterations: "max_iteration_count: 5 max_parallel_iterations: 5 lanes_per_second: 25" }),
    );
    expect(samples.map(({ startNs }, at) => startNs >= at * 40e6)).toEqual(Array(5).fill(true));
  });
});

describe("choices", () => {
  test("follow their weights", async () => {
    const { query, other } = countBy(
      (await run(choosing("", "max_iteration_count: 2000 max_parallel_iterations: 20"))).samples,
      "rpc",
    );
    expect(query / 2 + other).toBe(2000);
    expect(other / 2000).toBeCloseTo(0.25, 1.3);
  });

  test("can last for a lane", async () => {
    const { samples } = await run(choosing("once_per_lane: true", "max_iteration_count: 50"));
    expect([{ query: 100 }, { other: 50 }]).toContainEqual(countBy(samples, "rpc"));
  });
});

describe("phases and impairments", () => {
  test("each phase has its own actions and its own figures", async () => {
    const more = `phases { name: "calm" duration_ms: 600 } phases { name: "rush" duration_ms: 400 }
      actions { name: "more" rpc_name: "query" phase: "rush" iterations { rate: 200 } } labels { key: "build" value: "7" }`;
    const test = clientServer({ iterations: "rate: 10", more })
      .replace('"ask" rpc', '"ask" phase: "calm" rpc')
      .replace('action_names: "ask"', 'action_names: ["ask", "more"]');
    const { analysis, result } = await run(test);
    expect(analysis.phases.map(({ name, analysis: { total } }) => [name, total.ok])).toEqual([
      ["calm", 6],
      ["rush", 80],
    ]);
    expect(analysis.labels).toEqual(new Map([["build", "7"]]));
    expect(result.message.log_summary.join("\n")).toContain("[rush] [query] ok=80");
  });

  test.each(["grpc", "tcp"])(
    "the latencies of the two ends add up, on the chosen instances only, over %s",
    async (driver) => {
      const more = `default_protocol: "${driver}" impairments { service: "client" latency_ms: 20 } impairments { service: "server" instances: 1 latency_ms: 100 }`;
      const { samples } = await run(clientServer({ servers: 2, more }));
      const least = (name) =>
        Math.min(...samples.filter(({ target }) => target === name).map(({ latencyNs }) => latencyNs));
      expect(least("server/0")).toBeGreaterThanOrEqual(20e6);
      expect(least("server/1")).toBeGreaterThanOrEqual(120e6);
      expect(least("server/0")).toBeLessThan(least("server/1"));
    },
  );

  test.each(["request", "response"])("all senders share a server's bandwidth, for each %s", async (side) => {
    const more = `payload_descriptions { name: "p" size: 10000 } impairments { service: "server" bandwidth_mbps: 8 }`;
    const { rpc } = await run(clientServer({ clients: 3, rpc: `${side}_payload_name: "p"`, more }));
    expect(rpc("query").ok).toBe(15);
    expect(rpc("query").durationNs).toBeGreaterThanOrEqual(150e6);
  });

  test("a phase can cut a link, and the next restore it", async () => {
    const more = `phases { name: "cut" duration_ms: 1000 impairments { service: "client" loss_percent: 100 } } phases { name: "whole" duration_ms: 100 }`;
    const { analysis } = await run(
      clientServer({ rpc: "deadline_ms: 2000", iterations: "rate: 1 max_iteration_count: 2", more }),
    );
    expect(analysis.phases.map(({ analysis: { total } }) => [total.ok, total.failed])).toEqual([
      [0, 1],
      [1, 0],
    ]);
  });
});

describe("checks", () => {
  const errorsOf = (text) =>
    checkSequence(sequenceOf(text))
      .filter(({ severity }) => severity === "error")
      .map(({ message }) => message);
  test.each([
    [{ iterations: "rate: 5 open_loop_interval_ns: 1000" }, "both open_loop_interval_ns and rate"],
    [{ iterations: "rate: 0" }, "rate 0"],
    [{ iterations: "rate: nan" }, "rate NaN"],
    [{ iterations: "rate: 1e9" }, "at most 10000000"],
    [{ iterations: "stages { rate: 5 }" }, "lacks its duration_ms"],
    [{ iterations: "stages { duration_ms: 5 rate: -1 }" }, "rate -1"],
    [{ iterations: 'rate: 5 open_loop_interval_distribution: "sync_burst"' }, "fixed interval"],
    [{ iterations: "rate: 5 max_rate: 5" }, "for a closed loop"],
    [{ iterations: "max_in_flight: 5" }, "for an open loop"],
    [{ iterations: "rate_is_total: true" }, "no rate to share"],
    [{ more: 'phases { name: "a" }' }, "no duration_ms"],
    [{ more: 'phases { name: "a" duration_ms: 1 } phases { name: "a" duration_ms: 1 }' }, "defined twice"],
    [{ more: 'impairments { service: "sever" }' }, 'Did you mean "server"?'],
    [{ more: 'impairments { service: "server" instances: 1 }' }, "at most 0"],
    [{ more: 'impairments { service: "server" loss_percent: 101 }' }, "at most 100"],
    [
      {
        handler: 'action_names: "x"',
        more: 'actions { name: "x" phase: "rsh" } phases { name: "rush" duration_ms: 1 }',
      },
      'Did you mean "rush"?',
    ],
    [{ handler: 'action_names: "x"', more: 'actions { name: "x" choice { } }' }, "nothing to choose"],
    [{ handler: 'action_names: "x"', more: 'actions { name: "x" choice { lists { name: "query" } } }' }, "without end"],
  ])("%j is refused", (parts, message) => {
    expect(errorsOf(clientServer(parts))).toEqual([expect.stringContaining(message)]);
  });

  test("a C++ node is refused each addition by name", () => {
    const [test] = sequenceOf(
      `${choosing("", "rate: 5 max_duration_s: 1")} impairments { service: "client" latency_ms: 1 }`,
    ).tests;
    const refusals = upstreamNodeProblems(test, "client").refusals.join("\n");
    for (const name of ["has rate", "max_duration_s", "choice", "impairment"]) expect(refusals).toContain(name);
    expect(upstreamNodeProblems(test, "server").refusals).toEqual([]);
  });
});
