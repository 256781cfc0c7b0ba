import { describe, test } from "vitest";
import { cases, constraint, expectProblems, rackIs, testOf } from "../support.js";

describe("services", () => {
  test("none", () => expectProblems(testOf(""), "error : No services defined."));
  test("all empty", () =>
    expectProblems(testOf('services { name: "a" }'), "error services.0.count: ... the test has none"));
  cases([
    ["a sound test", {}],
    ["a grid with its count", { server: "x_size: 2 y_size: 3 z_size: 4 count: 24" }],
    [
      "a negative count",
      { server: "count: -1" },
      'error services.1.count: service "server" has count -1. Use 1 or more.',
    ],
    ["a negative count in canonical form", { server: "count: -1 x_size: -1" }, "error services.1.count:"],
    ["a zero size", { server: "x_size: 3 y_size: 0" }, "error services.1.y_size: ... y_size 0"],
    ["y without x", { server: "y_size: 3" }, "error services.1.y_size: ... no x_size"],
    ["z without y", { server: "x_size: 3 z_size: 2" }, "error services.1.z_size: ... no y_size"],
    [
      "a count that is not the product",
      { server: "x_size: 3 y_size: 5 count: 1" },
      "error services.1.count: ... multiply to 15",
    ],
    [
      "a vast grid",
      {
        server: "x_size: 2000000000 y_size: 2000000000",
        more: 'node_service_bundles { key: "node0" value { services: "server" } }',
      },
      "error services.1.x_size: ... at most 100000",
    ],
    [
      "too many instances in all",
      { client: "count: 60000", server: "count: 60000" },
      "error services.1.count: ... 120000 instances",
    ],
    ["a slash", { more: 'services { name: "a/b" count: 1 }' }, 'error services.2.name: ... "/"'],
    ["no name", { more: "services { count: 1 }" }, "error services.2.name: a service has no name"],
    ["a name twice", { more: 'services { name: "server" count: 1 }' }, "error services.2.name: ... defined twice"],
    ["an empty server", { server: "count: 0" }, 'error services.1.count: ... no instances to answer RPC "query"'],
    [
      "an empty service that nobody calls",
      { more: 'services { name: "spare" count: 0 x_size: 0 }' },
      "warning services.2.count:",
    ],
  ]);
});

describe("bundles and constraints", () => {
  const bundle = (alias, ...names) =>
    `node_service_bundles { key: "${alias}" value { services: ${JSON.stringify(names)} } }`;
  const demand = (key, list) => `service_constraints { key: "${key}" value { ${list} } }`;
  const first = "service_constraints.server/0.constraint_sets.0";
  cases([
    ["services and instances", { more: bundle("node0", "client", "server/2") }],
    [
      "an instance past the count",
      { more: bundle("node0", "server/3") },
      'error node_service_bundles.node0.services.0: ... are "server/0" to "server/2"',
    ],
    ["a misspelt instance", { more: bundle("node0", "sevrer/1") }, 'error ... Did you mean "server/1"?'],
    [
      "an instance twice",
      { more: bundle("node0", "server/1") + bundle("node1", "server") },
      'error node_service_bundles.node1.services.0: ... "server/1", which is already on "node0"',
    ],
    [
      "an alias that no node has",
      { more: bundle("host1", "server") },
      "error node_service_bundles.host1: ... names no node",
    ],
    ["a glob", { more: demand("server/*", rackIs("a")) }],
    ["a bare service name", { more: demand("server", rackIs("a")) }, 'warning ... Did you mean "server/*"?'],
    [
      "a glob of too few parts",
      { server: "x_size: 2 y_size: 2", more: demand("server/*", rackIs("a")) },
      'warning ... Did you mean "server/*/*"?',
    ],
    ["a misspelt glob", { more: demand("sever/*", rackIs("a")) }, 'warning ... Did you mean "server/*"?'],
    [
      "a bundled instance",
      { more: demand("server/0", "constraint_sets {}") + bundle("node0", "server") },
      `warning ${first}:`,
      "warning ... a bundle places",
    ],
    ["an empty set", { more: demand("server/0", "constraint_sets {}") }, `error ${first}: ... never holds`],
    [
      "modulus 0",
      { more: demand("server/0", constraint('attribute_name: "n" relation: MODULO_EQUAL int64_values: 0')) },
      `error ${first}.constraints.0.modulus:`,
    ],
    [
      "a remainder too large",
      { more: demand("server/0", constraint('attribute_name: "n" relation: MODULO_EQUAL int64_values: 2 modulus: 2')) },
      "error ... no remainder of 2",
    ],
    [
      "no relation",
      { more: demand("server/0", constraint('attribute_name: "n" string_values: "a"')) },
      "error ... has no relation",
    ],
  ]);
});

describe("channels", () => {
  const channel = (text, size = "count: 3") => ({
    server: `${size} multi_server_channels { name: "pool" ${text} }`,
    rpc: 'multi_server_channel_name: "pool"',
  });
  const where = (name, value) =>
    `constraints { ${constraint(`attribute_name: "${name}" relation: EQUAL int64_values: ${value}`)} }`;
  const at = "services.1.multi_server_channels.0";
  cases([
    ["by index", channel(where("y_index", 1), "x_size: 2 y_size: 2")],
    ["by a node's attribute", channel(where("rack", 7))],
    ["no members", channel(""), `error ${at}: ... no members`],
    ["no match", channel(where("index", 3)), `error ${at}.constraints: ... none of its 3`],
    [
      "an index past the count",
      channel("selected_instances: [0, 3]"),
      `error ${at}.selected_instances.1: ... Use 0 to 2.`,
    ],
    ["a negative index", channel("selected_instances: -1"), `error ${at}.selected_instances.0:`],
    ["x for index", channel(where("x", 1)), 'warning ... is in "index"'],
    [
      "a misspelt policy",
      channel('selected_instances: 0 channel_settings { name: "policy" string_value: "pick_frist" }'),
      'warning ... Did you mean "pick_first"?',
    ],
    [
      "a misspelt name",
      { ...channel("selected_instances: 0"), rpc: 'multi_server_channel_name: "poll"' },
      'error ... Did you mean "pool"?',
    ],
    [
      "on a service that serves nothing",
      { client: 'count: 1 multi_server_channels { name: "c" }' },
      "warning ... no members",
    ],
  ]);
});
