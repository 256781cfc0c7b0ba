// Only lower bounds on time are asserted: a slow machine can make nothing happen sooner.
import { describe, expect, test } from "vitest";
import { activity, clientServer, countBy, sharedCluster } from "../support/cluster.js";

const run = sharedCluster(9);
const HOUR_US = 3_600_000_000;
const endOf = (sample) => sample.startNs + sample.latencyNs;
const exactly = (list, name, field, value) =>
  `${list} { name: "${name}" field_names: "${field}" pmf_points { pmf: 1 data_points { exact: ${value} } } }`;
const serverType = (type) =>
  `protocol_driver_options { server_settings { name: "server_type" string_value: "${type}" } }`;

/** A client whose main list has these actions, and a server for the RPCs a, b and c. */
function mainList(actions, more = "", listFields = "") {
  const rpcs = ["a", "b", "c"].map(
    (name) => `rpc_descriptions { name: "${name}" client: "client" server: "server" } action_lists { name: "${name}" }`,
  );
  return `services { name: "client" count: 1 } services { name: "server" count: 1 } ${rpcs.join(" ")}
    action_lists { name: "client" action_names: ${JSON.stringify(Object.keys(actions))} ${listFields} }
    ${Object.entries(actions)
      .map(([name, fields]) => `actions { name: "${name}" ${fields} }`)
      .join(" ")} ${more}`;
}

describe("loops", () => {
  test("49 iterations on 50 lanes make 49 calls", async () => {
    const { samples } = await run(clientServer({ iterations: "max_iteration_count: 49 max_parallel_iterations: 50" }));
    expect(samples.length).toBe(49);
    expect(samples.filter((sample) => sample.latency_weight !== undefined)).toEqual([]);
  });

  test("a lane waits for its reply, and weighs each call by the time since its last", async () => {
    const { samples } = await run(clientServer({ iterations: "max_iteration_count: 20 warmup_iterations: 3" }));
    for (const [at, sample] of samples.slice(1).entries()) {
      expect(sample.startNs).toBeGreaterThanOrEqual(endOf(samples[at]));
      expect(Number(sample.latency_weight)).toBe(sample.startNs - samples[at].startNs);
    }
    expect(samples.map(({ warmup }) => warmup === true)).toEqual(samples.map((_, at) => at < 3));
  });

  test("an open loop keeps to its schedule, and runs the tick at its deadline", async () => {
    const iterations = "max_duration_us: 100000 open_loop_interval_ns: 10000000 warmup_ns: 25000000";
    const { samples, rpc } = await run(clientServer({ iterations }));
    expect(samples.map(({ dueNs }) => dueNs - samples[0].dueNs)).toEqual(
      Array.from({ length: 11 }, (_, at) => at * 10e6),
    );
    expect(samples.every(({ lateness_ns }) => lateness_ns >= 0n)).toBe(true);
    expect(rpc("query")).toMatchObject({ ok: 8, warmup: 3, askedRate: 100 });
  });

  test("a clique bursts together, and each instance calls all the others", async () => {
    const { samples, result } = await run(`
      services { name: "clique" count: 4 }
      rpc_descriptions { name: "q" client: "clique" server: "clique" } action_lists { name: "q" }
      action_lists { name: "clique" action_names: "ask" }
      actions { name: "ask" rpc_name: "q" iterations { max_duration_us: 160000 open_loop_interval_ns: 16000000 open_loop_interval_distribution: "sync_burst" } }`);
    expect(samples.length).toBe(10 * 4 * 3);
    const startNs = result.message.measurements.start_timestamp_ns;
    expect(
      samples.filter(
        ({ sender, target, dueNs }) => sender === target || (startNs + BigInt(dueNs)) % 16_000_000n !== 0n,
      ),
    ).toEqual([]);
  });

  test("a long loop with nobody to call ends", async () => {
    const { samples } = await run(
      clientServer({ rpc: 'fanout_filter: "linear_x{5}"', iterations: "max_iteration_count: 300000" }),
    );
    expect(samples).toEqual([]);
  });

  test("a seed repeats the random choices, and another changes them", async () => {
    const test = clientServer({ servers: 5, rpc: 'fanout_filter: "random"', iterations: "max_iteration_count: 40" });
    const targets = async (seed) => (await run(`${test} seed: ${seed}`)).samples.map(({ target }) => target);
    const first = await targets(1);
    expect(await targets(1)).toEqual(first);
    expect(await targets(2)).not.toEqual(first);
  });
});

describe("lists", () => {
  test.each([false, true])(
    "an action waits for its dependencies and then for its delay (spinning: %s)",
    async (spins) => {
      const { samples } = await run(
        mainList(
          {
            one: 'rpc_name: "a" iterations { max_iteration_count: 3 }',
            join: 'dependencies: "one"',
            two: 'rpc_name: "b" dependencies: "join" delay_distribution_name: "wait"',
          },
          exactly("delay_distribution_configs", "wait", "action_delay_ns", 30e6),
          `delay_actions_by_spinning: ${spins}`,
        ),
      );
      expect(samples.map(({ rpc }) => rpc)).toEqual(["a", "a", "a", "b"]);
      expect(samples[3].startNs - endOf(samples[2])).toBeGreaterThanOrEqual(30e6);
    },
  );

  test("a chain of thousands of actions that do nothing does not overflow the stack", async () => {
    const chain = Array.from({ length: 8000 }, (_, at) => [`n${at + 1}`, `dependencies: "n${at}"`]);
    const { samples } = await run(
      mainList({ n0: 'rpc_name: "a"', ...Object.fromEntries(chain), last: 'rpc_name: "b" dependencies: "n8000"' }),
    );
    expect(samples.map(({ rpc }) => rpc)).toEqual(["a", "b"]);
  });

  test("predicates are drawn once a run, and skip what depends on a skipped action", async () => {
    const { samples } = await run(
      mainList(
        { many: 'action_list_name: "one" iterations { max_iteration_count: 1000 max_parallel_iterations: 10 }' },
        `seed: 1 action_lists { name: "one" action_names: ["hit", "miss", "after"] predicate_probabilities { key: "p" value: 0.3 } }
         actions { name: "hit" rpc_name: "a" predicates: "p" } actions { name: "miss" rpc_name: "b" predicates: "!p" }
         actions { name: "after" rpc_name: "c" dependencies: "miss" }`,
      ),
    );
    const { a, b, c } = countBy(samples, "rpc");
    expect([a + b, c]).toEqual([1000, b]);
    expect(a / 1000).toBeCloseTo(0.3, 1);
  });

  test("cancel_traffic_when_done ends endless loops, sleeps and activities, between ticks too", async () => {
    const { logs, samples } = await run(
      mainList(
        {
          closed: 'rpc_name: "a" iterations {}',
          open: 'rpc_name: "b" iterations { open_loop_interval_ns: 3600000000000 }',
          antagonist: 'activity_config_name: "sort" iterations {}',
          nap: 'activity_config_name: "sleep"',
          never: 'rpc_name: "c" dependencies: "nap"',
          stop: 'rpc_name: "c" iterations { max_iteration_count: 20 } cancel_traffic_when_done: true',
        },
        activity("sort", "ConsumeCpu") + activity("sleep", "SleepFor", { duration_us: HOUR_US }),
      ),
    );
    expect(countBy(samples, "rpc")).toMatchObject({ b: 1, c: 20 });
    expect(logs["client/0"].engine_error_message).toBe("CANCELLED: cancel_traffic_when_done");
    expect(logs["client/0"].activity_logs.sort.activity_metrics[0].value_int).toBeGreaterThan(0n);
  });

  test("a reservoir bounds the samples, and the counters still see every call", async () => {
    const { samples, rpc } = await run(
      mainList({ ask: 'rpc_name: "a" iterations { max_iteration_count: 500 }' }, "", "max_rpc_samples: 30"),
    );
    expect([samples.length, rpc("a").ok]).toEqual([30, 500]);
  });
});

describe("handlers", () => {
  const MULTI_LEVEL = (root, leaves = 3) => `
    services { name: "front" count: 1 } services { name: "root" count: 2 } services { name: "leaf" count: ${leaves} }
    rpc_descriptions { name: "ask_root" client: "front" server: "root" fanout_filter: "round_robin" tracing_interval: 3 }
    rpc_descriptions { name: "ask_leaf" client: "root" server: "leaf" }
    action_lists { name: "front" action_names: "ask" } action_lists { name: "ask_leaf" }
    actions { name: "ask" rpc_name: "ask_root" iterations { max_iteration_count: 6 warmup_iterations: 1 } } ${root}`;

  test("traces and warm-up follow a call down the tree", async () => {
    const { samples } = await run(
      MULTI_LEVEL('action_lists { name: "ask_root" action_names: "fan" } actions { name: "fan" rpc_name: "ask_leaf" }'),
    );
    expect(
      countBy(
        samples.filter(({ warmup }) => warmup),
        "rpc",
      ),
    ).toEqual({ ask_root: 1, ask_leaf: 3 });
    const traced = samples.filter(({ trace_context }) => trace_context);
    expect(countBy(traced, "rpc")).toEqual({ ask_root: 2, ask_leaf: 6 });
    expect(traced.at(-1).trace_context).toEqual({
      engine_ids: [0n, 2n],
      actionlist_indices: [0n, 2n],
      actionlist_invocations: [0n, 1n],
      action_indices: [0n, 0n],
      action_iterations: [3n, 0n],
      fanout_index: [0n, 2n],
      iterations: [],
    });
  });

  test("a handler that answers early goes on, and its later calls are counted", async () => {
    const { samples } = await run(
      MULTI_LEVEL(`action_lists { name: "ask_root" action_names: ["answer", "later", "nap"] }
        actions { name: "answer" send_response_when_done: true response_payload_override: "big" } payload_descriptions { name: "big" size: 5000 }
        actions { name: "later" rpc_name: "ask_leaf" dependencies: "answer" delay_distribution_name: "wait" }
        ${exactly("delay_distribution_configs", "wait", "action_delay_ns", 200e6)} ${activity("nap", "SleepFor", { duration_us: 1 })}`),
    );
    expect(countBy(samples, "rpc")).toEqual({ ask_root: 6, ask_leaf: 18 });
    expect(samples.filter(({ rpc }) => rpc === "ask_root").map(({ response_size }) => response_size)).toEqual(
      Array(6).fill(5000n),
    );
  });

  test("an unknown distribution_config_name leaves messages unpadded, unless an action overrides the size", async () => {
    const { samples } = await run(
      mainList(
        { plain: 'rpc_name: "a"', padded: 'rpc_name: "a" request_payload_override: "big" dependencies: "plain"' },
        'payload_descriptions { name: "big" size: 500 }',
      ).replace('name: "a" client:', 'name: "a" distribution_config_name: "none" response_payload_name: "big" client:'),
    );
    expect(samples.map(({ request_size }) => request_size)).toEqual([4n, 500n]);
    expect(samples.map(({ response_size = 0n }) => response_size)).toEqual([0n, 0n]);
  });

  test("an early answer does not wait for the rest of the list", async () => {
    const more = `actions { name: "answer" send_response_when_done: true } ${activity("nap", "SleepFor", { duration_us: HOUR_US })}`;
    const { rpc, analysis } = await run(clientServer({ handler: 'action_names: ["answer", "nap"]', more }));
    expect(rpc("query")).toMatchObject({ ok: 5, failed: 0 });
    expect(analysis.warnings.join()).toContain("Handlers were still running 5 s after the main lists had ended");
  });

  test.each(["inline", "handoff", "polling"])(
    "all five activities run and are counted with server_type %s",
    async (type) => {
      const kinds = [
        activity("sort", "ConsumeCpu"),
        activity("data", "PolluteDataCache", { array_size: 1000 }),
        activity("code", "PolluteInstructionCache"),
        activity("sleep", "SleepFor", { duration_us: 3000 }),
        activity("spin", "SpinFor", { duration_us: 2000 }),
      ];
      const more = `${kinds.join(" ")} ${serverType(type)} actions { name: "then" activity_config_name: "spin" dependencies: "sleep" iterations { max_iteration_count: 2 } }`;
      const { analysis, rpc } = await run(
        clientServer({ handler: 'action_names: ["sort", "sort", "data", "code", "sleep", "then"]', more }),
      );
      expect(Object.fromEntries(analysis.activities.map(({ name, value }) => [name, value]))).toEqual({
        sort: 10,
        data: 5,
        code: 5,
      });
      expect(rpc("query").latency.min).toBeGreaterThanOrEqual(7e6);
    },
  );

  test("with handoff, endless CPU work holds up neither calls nor other work", async () => {
    const more = `${serverType("handoff").replace("{ s", '{ server_settings { name: "threadpool_size" int64_value: 1 } s')}
      ${activity("hog", "SpinFor", { duration_us: HOUR_US })} ${activity("sort", "ConsumeCpu")}
      rpc_descriptions { name: "slow" client: "client" server: "server" deadline_ms: 50 } action_lists { name: "slow" action_names: "hog" }
      actions { name: "first" rpc_name: "slow" }`;
    const test = clientServer({ handler: 'action_names: "sort"', more }).replace(
      'action_names: "ask"',
      'action_names: ["first", "ask"]',
    );
    expect((await run(test)).rpc("query")).toMatchObject({ ok: 5, failed: 0 });
  });

  test("calls that are never answered fail at their deadline, and keep their size and warm-up", async () => {
    const more = activity("nap", "SleepFor", { duration_us: HOUR_US });
    const { samples, analysis, rpc } = await run(
      clientServer({
        rpc: "deadline_ms: 30",
        handler: 'action_names: "nap"',
        iterations: "max_iteration_count: 3 warmup_iterations: 1",
        more,
      }),
    );
    expect(rpc("query").failures).toEqual(new Map([["DEADLINE_EXCEEDED", 3]]));
    expect(samples[0]).toMatchObject({
      request_size: 16n,
      warmup: true,
      error: "DEADLINE_EXCEEDED: no reply within 30 ms",
    });
    expect(analysis.warnings.join()).toContain("Every call failed");
  });

  test("too many pending calls stop the sender", async () => {
    const more = `${activity("nap", "SleepFor", { duration_us: HOUR_US })} overload_limits { max_pending_rpcs: 10 }`;
    const { logs, samples } = await run(
      clientServer({
        rpc: "deadline_ms: 3000",
        handler: 'action_names: "nap"',
        iterations: "open_loop_interval_ns: 1000",
        more,
      }),
    );
    expect(logs["client/0"].engine_error_message).toBe("RESOURCE_EXHAUSTED: Too many RPCs pending");
    expect(samples.length).toBe(11);
  });

  test("an overloaded server stops its callers too", async () => {
    const more = `${serverType("handoff")} ${activity("hog", "SpinFor", { duration_us: HOUR_US })} overload_limits { max_threads: 3 }`;
    const { logs } = await run(
      clientServer({ handler: 'action_names: "hog"', iterations: "max_parallel_iterations: 8", more }),
    );
    expect(logs["server/0"].engine_error_message).toBe("RESOURCE_EXHAUSTED: Too many threads running");
    expect(logs["client/0"].engine_error_message).toBe(
      "UNKNOWN: Peer reported Traffic cancelled: RESOURCE_EXHAUSTED: Too many threads running",
    );
  });
});

describe("channels and replay", () => {
  const withChannel = (test, channel) =>
    test.replace("count: 4", `count: 4 multi_server_channels { name: "some" ${channel} }`);
  const ODD =
    'constraints { constraint_sets { constraints { attribute_name: "index" relation: MODULO_EQUAL modulus: 2 int64_values: 1 } } }';

  test.each([
    [`selected_instances: [0, 1] ${ODD}`, { "server/0": 4, "server/1": 4, "server/3": 4 }],
    [`${ODD} channel_settings { name: "policy" string_value: "pick_first" }`, { "server/1": 12 }],
  ])("a channel shares its calls among its members: %s", async (channel, expected) => {
    const test = clientServer({
      servers: 4,
      rpc: 'multi_server_channel_name: "some"',
      iterations: "max_iteration_count: 12",
    });
    expect(countBy((await run(withChannel(test, channel))).samples, "target")).toEqual(expected);
  });

  test("a replay trace keeps its sizes, its order and the server's time", async () => {
    const test = `services { name: "client" count: 2 } services { name: "server" count: 4 }
      action_lists { name: "client" action_names: "play" } actions { name: "play" rpc_replay_trace_name: "t" }
      rpc_replay_traces { name: "t" client: "client" server: "server" multiserver_channel_names: "some"
        defaults { request_size: 100 response_size: 2000 timing_mode: RELATIVE_TO_TRACE_START }
        records { timing_ns: 5000000 server_processing_time_ns: 20000000 server_instance: 1 }
        records { timing_mode: RELATIVE_TO_PRIOR_RPC_END timing_ns: 3000000 multi_server_channel_name_index: 0 }
        records { client_instance: 1 response_size: 9 } }`;
    const { logs } = await run(withChannel(test, "selected_instances: 3"));
    const [first, second] = ["client/0", "client/1"].map((name) => logs[name].replay_trace_logs[0].rpc_samples);
    expect([Object.keys(first), second[2].response_size]).toEqual([["0", "1"], 9n]);
    expect(first).toMatchObject({
      0: { request_size: 100n, response_size: 2000n, server_instance: 1 },
      1: { server_instance: 3 },
    });
    expect(first[0].start_timestamp_ns).toBeGreaterThanOrEqual(5_000_000n);
    expect(first[0].latency_ns).toBeGreaterThanOrEqual(20_000_000n);
    expect(first[1].start_timestamp_ns).toBeGreaterThanOrEqual(
      first[0].start_timestamp_ns + first[0].latency_ns + 3_000_000n,
    );
  });

  test("replayed calls are counted by cause, over all instances, when no log is kept", async () => {
    const { analysis, logs } = await run(`tests_setting { keep_instance_log: false } tests {
      services { name: "client" count: 2 } services { name: "server" count: 1 }
      protocol_driver_options { server_settings { name: "grpc.max_send_message_length" int64_value: 500 } }
      action_lists { name: "client" action_names: "play" }
      actions { name: "play" rpc_replay_trace_name: "t" iterations { max_iteration_count: 5 warmup_iterations: 1 } }
      rpc_replay_traces { name: "t" client: "client" server: "server" defaults { timing_mode: RELATIVE_TO_TRACE_START }
        records { response_size: 100 } records { response_size: 1000 } } }`);
    expect(logs).toEqual({});
    expect(analysis.replays).toMatchObject([
      {
        playings: 10,
        ok: 8,
        warmup: 2,
        failed: 10,
        failures: new Map([["RESOURCE_EXHAUSTED", 10]]),
        latency: { count: 8 },
      },
    ]);
  });
});
