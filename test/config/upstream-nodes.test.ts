import { expect, test } from "vitest";
import { upstreamNodeProblems } from "../../src/config/upstream-nodes.js";
import { activity, problemsOf, sample } from "./support.js";

const handles = (action, more = "", list = "") => ({
  handler: `action_names: "h" ${list}`,
  more: `actions { name: "h" ${action} } ${more}`,
});
const options = (text) => `protocol_driver_options { ${text} }`;
const delay = (point) => ({
  ask: 'delay_distribution_name: "d"',
  more: `delay_distribution_configs { name: "d" field_names: "action_delay_ns" pmf_points { pmf: 1 data_points { ${point} } } }`,
});
const replay = (record, more = "") => ({
  main: 'action_names: "play"',
  more: `actions { name: "play" rpc_replay_trace_name: "t" } ${more}
    rpc_replay_traces { name: "t" client: "client" server: "server" records { ${record} } }`,
});
const POOL = 'count: 3 multi_server_channels { name: "pool" selected_instances: 0 }';
const SIZED = `payload_descriptions { name: "p" size_distribution_name: "s" } ${activity("a", "ConsumeCpu")}
  size_distribution_configs { name: "s" field_names: "payload_size" cdf_points { cdf: 1 value: 9 } }`;

test.each([
  ["a plain test", {}, []],
  ["max_duration_s", { ask: "iterations { max_duration_s: 1 }" }, ["client refusals max_duration_s"]],
  ["deadline_ms", { rpc: "deadline_ms: 5" }, ["client refusals deadline_ms"]],
  ["no deadline", { rpc: "deadline_ms: 0" }, []],
  ["our driver", { more: 'default_protocol: "tcp"' }, ['client refusals "tcp"', 'server refusals "tcp"']],
  ["a module's driver", { more: 'default_protocol: "mine"' }, ["client refusals module", "server refusals module"]],
  [
    "TLS",
    { more: options('server_settings { name: "tls" int64_value: 1 }') },
    ['client refusals "tls"', 'server refusals "tls"'],
  ],
  ["an unknown filter", { rpc: 'fanout_filter: "first"' }, ['client refusals "first"', 'server refusals "first"']],
  [
    "a fixed override",
    { ask: 'request_payload_override: "p"', more: 'payload_descriptions { name: "p" size: 9 }' },
    ["client refusals fixed size", "server refusals fixed size"],
  ],
  ["an action with no work", handles("send_response_when_done: true"), ["server refusals no work"]],
  ["an override alone", handles('response_payload_override: "p"', SIZED), []],
  [
    "an override beside work",
    handles('response_payload_override: "p" activity_config_name: "a"', SIZED),
    ["server refusals beside its work"],
  ],
  [
    "a skipped activity",
    handles('activity_config_name: "a" predicates: "p"', SIZED, 'predicate_probabilities { key: "p" value: 0.5 }'),
    ["server refusals skipped"],
  ],
  [
    "a closed loop at the grid's edge",
    { rpc: 'fanout_filter: "linear_x{2}"', ask: "iterations { max_duration_us: 1000 }" },
    ["client refusals stack"],
  ],
  [
    "a cancelled open loop",
    {
      ask: "iterations { open_loop_interval_ns: 1000 }",
      main: 'action_names: ["ask", "stop"]',
      more: 'actions { name: "stop" rpc_name: "query" cancel_traffic_when_done: true }',
    },
    ["client refusals hangs"],
  ],
  ["a long range", delay("lower: 0 upper: 3000000000"), ["client refusals 32 bits"]],
  ["a long exact delay", delay("exact: 3000000000"), []],
  ["a channel", { server: POOL, rpc: 'multi_server_channel_name: "pool"' }, []],
  [
    "a channel under a wrapper",
    {
      server: POOL,
      more: options(
        'protocol_name: "double_barrel" server_settings { name: "next_protocol_driver" string_value: "grpc" }',
      ),
    },
    ["client refusals double_barrel"],
  ],
  [
    "channels in two services",
    {
      client: POOL,
      server: POOL,
      rpc: 'multi_server_channel_name: "pool"',
      more: 'rpc_descriptions { name: "own" client: "client" server: "client" } action_lists { name: "own" }',
    },
    ["client refusals mistake"],
  ],
  [
    "a replay",
    replay("server_processing_time_ns: 5"),
    ["client warnings server_processing_time_ns", "server warnings empty replies"],
  ],
  [
    "a replay to a handoff server",
    replay("", options('server_settings { name: "server_type" string_value: "handoff" }')),
    ["server refusals never answered"],
  ],
  ["stochastic", { rpc: 'fanout_filter: "stochastic{1:2}"' }, ["client warnings instance 0"]],
  ["a seed", { more: "seed: 1" }, ["client warnings seed", "server warnings seed"]],
])("%s", (_, text, expected) => {
  const description = sample(text);
  expect(problemsOf(description, { drivers: ["mine"] }).filter((line) => line.startsWith("error"))).toEqual([]);
  const found = ["client", "server"].flatMap((service) =>
    Object.entries(upstreamNodeProblems(description, service)).flatMap(([kind, lines]) =>
      lines.map((line) => `${service} ${kind} ${line}`),
    ),
  );
  expect(found).toEqual(expected.map((line) => expect.stringMatching(line.replace(/^(\w+ \w+) /, "^$1 .*"))));
});
