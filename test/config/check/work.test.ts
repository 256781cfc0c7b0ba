import { describe } from "vitest";
import { activity, cases } from "../support.js";

describe("activities", () => {
  const runs = (config) => ({
    handler: 'action_names: "work"',
    more: `actions { name: "work" activity_config_name: "a" } ${config}`,
  });
  cases([
    ["defaults", runs(activity("a", "PolluteDataCache"))],
    [
      "a misspelt kind",
      runs(activity("a", "ConsumeCPU")),
      'error activity_configs.0.activity_settings.0.string_value: ... Did you mean "ConsumeCpu"?',
    ],
    ["no kind", runs('activity_configs { name: "a" }'), "error activity_configs.0: ... activity_func"],
    ["no duration", runs(activity("a", "SleepFor")), "error activity_configs.0: ... no duration_us"],
    [
      "an empty array",
      runs(activity("a", "ConsumeCpu", { array_size: 0 })),
      "error activity_configs.0.activity_settings.1.int64_value:",
    ],
    ["a vast array", runs(activity("a", "ConsumeCpu", { array_size: 2 ** 40 })), "error ... at most 268435456"],
    [
      "a misspelt setting",
      runs(activity("a", "ConsumeCpu", { arraysize: 5 })),
      'warning ... Did you mean "array_size"?',
    ],
    [
      "a setting of the wrong type",
      runs(activity("a", "ConsumeCpu", { array_size: 5 }).replace("int64_value: 5", 'string_value: "5"')),
      "warning ... no int64_value",
    ],
    ["a name twice", runs(activity("a", "ConsumeCpu").repeat(2)), "error activity_configs.1.name:"],
  ]);
});

describe("replay traces", () => {
  const plays = (text, parties = 'client: "client" server: "server"') => ({
    main: 'action_names: ["ask", "play"]',
    more: `actions { name: "play" rpc_replay_trace_name: "t" } rpc_replay_traces { name: "t" ${parties} ${text} }`,
  });
  const after = "timing_mode: RELATIVE_TO_PRIOR_RPC_END";
  const at = "rpc_replay_traces.0";
  cases([
    [
      "a chain, and the last instance of a grid",
      {
        ...plays(`defaults { ${after} } records {} records { server_instance: 3 } records { prior_rpc_distances: 1 }`),
        server: "x_size: 2 y_size: 2",
      },
    ],
    ["no server", plays("records {}", 'client: "client"'), `error ${at}.server:`],
    [
      "the wrong player",
      plays("records {}", 'client: "server" server: "server"'),
      "error actions.1.rpc_replay_trace_name: ... Only that service",
    ],
    [
      "an index equal to the count",
      plays("records { client_instance: 2 }"),
      `error ${at}.records.0.client_instance: ... at most 1.`,
    ],
    [
      "a mistake that all inherit",
      plays("defaults { server_instance: -1 } records {} records {}"),
      `error ${at}.defaults.server_instance:`,
    ],
    ["a default that none inherits", plays("defaults { server_instance: 9 } records { server_instance: 0 }")],
    [
      "a distance before the start",
      plays(`records {} records { ${after} prior_rpc_distances: [0, 1] }`),
      `error ${at}.records.1.prior_rpc_distances.1:`,
    ],
    ["a negative distance", plays(`records {} records { ${after} prior_rpc_distances: -1 }`), "error ... distance -1"],
    [
      "distances in the defaults",
      plays(`defaults { ${after} prior_rpc_distances: 0 } records {} records {}`),
      `error ${at}.defaults.prior_rpc_distances.0:`,
    ],
    [
      "prerequisites in another mode",
      plays("records {} records { prior_rpc_distances: 0 }"),
      "error ... timing_mode is not set",
    ],
    [
      "a channel index with no names",
      plays("records { multi_server_channel_name_index: 0 }"),
      "error ... no multiserver_channel_names",
    ],
    [
      "an unknown channel",
      plays('multiserver_channel_names: "pool" records {}'),
      `error ${at}.multiserver_channel_names.0:`,
    ],
    ["a negative size", plays("records { request_size: -1 }"), `error ${at}.records.0.request_size:`],
  ]);
});

describe("the test as a whole", () => {
  const timeout = (value, key = "test_timeout") => `attributes { key: "${key}" value: "${value}" }`;
  cases([
    ["a timeout with a unit", { more: timeout("60s") }, "error attributes.test_timeout:"],
    ["a timeout of 0", { more: timeout("0") }, "error attributes.test_timeout:"],
    ["a misspelt timeout", { more: timeout("60", "test_timout") }, 'warning ... Did you mean "test_timeout"?'],
    [
      "a timeout within the duration",
      { more: timeout("10"), ask: "iterations { max_duration_s: 30 }" },
      "warning ... 30 s ... 10 s",
    ],
    [
      "overload limits",
      { more: "overload_limits { max_threads: 0 max_pending_rpcs: -1 }" },
      "error overload_limits.max_threads:",
      "error overload_limits.max_pending_rpcs:",
    ],
    ["an unknown driver", { more: 'default_protocol: "gprc"' }, 'error default_protocol: ... Did you mean "grpc"?'],
  ]);
});
