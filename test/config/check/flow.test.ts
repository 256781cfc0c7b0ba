import { describe, test } from "vitest";
import { activity, cases, expectProblems, sample, testOf } from "../support.js";

describe("iterations", () => {
  const loop = (text) => ({ ask: `iterations { ${text} }` });
  const second = (text) => loop(`max_duration_us: 1000000 ${text}`);
  const at = "actions.0.iterations";
  cases([
    [
      "the old name for exponential",
      second('open_loop_interval_ns: 100 open_loop_interval_distribution: "exponential_distribution"'),
    ],
    ["a zero count", loop("max_iteration_count: 0"), `error ${at}.max_iteration_count:`],
    ["a negative duration", loop("max_duration_us: -1"), `error ${at}.max_duration_us:`],
    ["a zero duration", loop("max_duration_us: 0"), `warning ${at}.max_duration_us: ... only its first`],
    ["two durations", second("max_duration_s: 1"), `error ${at}.max_duration_s: ... Keep one.`],
    ["no lanes", second("max_parallel_iterations: 0"), `error ${at}.max_parallel_iterations:`],
    ["too many lanes", second("max_parallel_iterations: 1000001"), "error ... at most 1000000"],
    ["lanes that the count caps", loop("max_iteration_count: 5 max_parallel_iterations: 9000000000")],
    ["lanes in an open loop", second("open_loop_interval_ns: 1000 max_parallel_iterations: 0"), "warning ... ignores"],
    ["a zero interval", second("open_loop_interval_ns: 0"), `error ${at}.open_loop_interval_ns:`],
    ["an impossible rate", second("open_loop_interval_ns: 99"), "error ... 10 million a second"],
    ["a short burst", loop("max_iteration_count: 10 open_loop_interval_ns: 1"), "warning ... 10 million a second"],
    [
      "unknown arrivals in a closed loop",
      second('open_loop_interval_distribution: "syncburst"'),
      'error ... Did you mean "sync_burst"?',
    ],
    ["arrivals with no interval", second('open_loop_interval_distribution: "exponential"'), "warning ... closed loop"],
    ["nothing but warm-up", loop("max_iteration_count: 5 warmup_iterations: 5"), `warning ${at}.warmup_iterations:`],
    ["no limit", loop(""), `warning ${at}: ... nothing on service "client" cancels it`],
    [
      "no limit, and a cancellation",
      {
        ...loop(""),
        main: 'action_names: ["ask", "stop"]',
        more: 'actions { name: "stop" cancel_traffic_when_done: true }',
      },
    ],
    [
      "no limit, and a cancellation that waits for it",
      {
        ...loop(""),
        main: 'action_names: ["ask", "stop"]',
        more: 'actions { name: "stop" dependencies: "ask" cancel_traffic_when_done: true }',
      },
      `warning ${at}:`,
    ],
    [
      "an open-loop activity",
      {
        handler: 'action_names: "w"',
        more: `actions { name: "w" activity_config_name: "a" iterations { max_iteration_count: 2 open_loop_interval_ns: 1000 } } ${activity("a", "ConsumeCpu")}`,
      },
      "error actions.1.iterations.open_loop_interval_ns:",
    ],
  ]);
});

describe("actions and lists", () => {
  const then = (names, text = 'dependencies: "ask"') => ({
    main: `action_names: ${JSON.stringify(names)}`,
    more: `actions { name: "next" rpc_name: "query" ${text} }`,
  });
  const chance = (key, value) => `action_names: "ask" predicate_probabilities { key: "${key}" value: ${value} }`;
  cases([
    ["a dependency", then(["ask", "next"])],
    ["a dependency that comes later", then(["next", "ask"]), 'error actions.1.dependencies.0: ... Move "ask" up'],
    ["a dependency that is also listed later", then(["ask", "next", "ask"]), "error actions.1.dependencies.0:"],
    ["a dependency outside the list", then(["next"]), "error ... not in action list"],
    ["a dependency on itself", then(["next"], 'dependencies: "next"'), "error ... itself"],
    ["a misspelt dependency", then(["ask", "next"], 'dependencies: "aks"'), 'error ... Did you mean "ask"?'],
    [
      "a misspelt action is one mistake",
      then(["aks", "next"]),
      'error action_lists.0.action_names.0: ... Did you mean "ask"?',
    ],
    [
      "an unknown RPC",
      { handler: 'action_names: "b"', more: 'actions { name: "b" rpc_name: "qeury" }' },
      'error actions.1.rpc_name: action "b" calls the unknown RPC "qeury". Did you mean "query"?',
    ],
    [
      "an unknown RPC that no list comes to",
      { more: 'actions { name: "b" rpc_name: "qeury" }' },
      "warning actions.1.rpc_name:",
      "warning actions.1.name: ... never runs",
    ],
    ["an action twice", { more: 'actions { name: "ask" rpc_name: "query" }' }, "warning actions.1.name: ... twice"],
    ["a list twice", { more: 'action_lists { name: "client" }' }, "warning action_lists.2.name: ... runs the first"],
    [
      "a misspelt main list",
      { more: 'action_lists { name: "sever" }' },
      'warning ... never runs ... Did you mean "server"?',
    ],
    [
      "an action with no work",
      { handler: 'action_names: "b"', more: 'actions { name: "b" }' },
      "warning actions.1: ... does nothing",
    ],
    ["a fixed override", { ask: 'request_payload_override: "p"', more: 'payload_descriptions { name: "p" size: 9 }' }],
    ["an unknown override", { ask: 'request_payload_override: "p"' }, "error actions.0.request_payload_override:"],
    ["a reply from a main list", { ask: "send_response_when_done: true" }, "warning ... no request to answer"],
    ["a negated predicate", { ask: 'predicates: "!hit"', main: chance("hit", 0.5) }],
    [
      "a misspelt predicate",
      { ask: 'predicates: "!hot"', main: chance("hit", 0.5) },
      'warning ... always skipped ... Did you mean "hit"?',
    ],
    ["a predicate named like an object's property", { ask: 'predicates: "constructor"' }, "warning ... always skipped"],
    [
      "a predicate defined with a bang",
      { main: chance("!hit", 0.5) },
      "error action_lists.0.predicate_probabilities.!hit:",
    ],
    ["a negative probability", { main: chance("hit", -0.1) }, "error ... probability -0.1."],
    ["a percentage", { main: chance("hit", 75) }, "warning ... always true"],
  ]);

  test("an RPC from a service that is not its client, behind a handler and a nested list", () =>
    expectProblems(
      sample({
        handler: 'action_names: "nest"',
        more: `actions { name: "nest" action_list_name: "inner" } action_lists { name: "inner" action_names: "on" }
          actions { name: "on" rpc_name: "onward" }
          rpc_descriptions { name: "onward" client: "client" server: "server" } action_lists { name: "onward" }`,
      }),
      'error actions.2.rpc_name: service "server" runs action "on" in action list "inner", but is not a client of RPC "onward".',
    ));

  test("a misspelt client is one mistake", () => {
    const description = sample();
    description.rpc_descriptions[0].client = ["cleint"];
    expectProblems(description, 'error rpc_descriptions.0.client.0: ... Did you mean "client"?');
  });
});

describe("cycles", () => {
  const nested = (again, list = "") => ({
    main: 'action_names: ["ask", "enter"]',
    more: `actions { name: "enter" action_list_name: "inner" } action_lists { name: "inner" action_names: "again" ${list} }
      actions { name: "again" action_list_name: "client" ${again} }`,
  });
  const half = 'predicate_probabilities { key: "p" value: 0.5 }';
  const forwards = (filter, action = "", handler = "") => ({
    rpc: `client: "server" fanout_filter: "${filter}"`,
    handler: `action_names: ["first", "on"] ${handler}`,
    more: `actions { name: "first" ${action || "dependencies: []"} delay_distribution_name: "d" } actions { name: "on" rpc_name: "query" dependencies: "first" }
      delay_distribution_configs { name: "d" field_names: "action_delay_ns" cdf_points { cdf: 1 value: 1 } }`,
  });
  cases([
    [
      "lists that nest each other",
      nested(""),
      'error actions.2.action_list_name: ... ("client" -> "inner" -> "client"), so the lists nest without end',
    ],
    ["nesting that a predicate ends", nested('predicates: "p"', half)],
    [
      "nesting under a predicate that always holds",
      nested('predicates: "p"', half.replace("0.5", "1")),
      "error ... without end",
    ],
    [
      "a handler that calls its own RPC",
      forwards("ring_x"),
      'error actions.2.rpc_name: ... ("query" -> "query"), so each call waits',
    ],
    ["a chain that falls off the grid", forwards("linear_x{1}")],
    [
      "a handler with nobody else to call",
      { ...forwards("all"), server: "count: 1" },
      "warning ... never calls itself",
    ],
    ["a walk that a skipped dependency ends", forwards("random", 'predicates: "p"', half)],
    [
      "a flood that may grow",
      { ...forwards("all", 'predicates: "p"', half), server: "count: 9" },
      "warning ... may do so without end",
    ],
    [
      "a token that is passed on after the reply",
      forwards("ring_x", "send_response_when_done: true"),
      "warning ... go round",
    ],
  ]);

  const chain = (length) =>
    testOf(
      `services { name: "l0" count: 1 } action_lists { name: "l${length}" }` +
        Array.from(
          { length },
          (_, at) =>
            `action_lists { name: "l${at}" action_names: "a${at}" } actions { name: "a${at}" action_list_name: "l${at + 1}" }`,
        ).join("\n"),
    );
  test("nesting at the limit", () => expectProblems(chain(100)));
  test("nesting far past the limit is one error", () => expectProblems(chain(12_000), "error ... more than 100 deep"));
});
