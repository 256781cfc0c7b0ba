import { describe } from "vitest";
import { cases } from "../support.js";

describe("distributions and payloads", () => {
  const joint = (text) => ({ rpc: 'distribution_config_name: "d"', more: `distribution_config { name: "d" ${text} }` });
  const pmf = (point, chance = 1) => `pmf_points { pmf: ${chance} data_points { ${point} } }`;
  const cdf = (...pairs) => pairs.map(([chance, value]) => `cdf_points { cdf: ${chance} value: ${value} }`).join(" ");
  const size = (text) => joint(`field_names: "payload_size" ${text}`);
  const payload = (text) => ({ rpc: 'request_payload_name: "p"', more: `payload_descriptions { name: "p" ${text} }` });
  const at = "distribution_config.0";
  cases([
    ["the short field names", joint(`field_names: ["response_size", "request_size"] ${cdf([1, 5])}`)],
    ["tenths", size(pmf("exact: 1", 0.1).repeat(10))],
    ["no points", size(""), `error ${at}: ... no points`],
    ["both kinds", size(pmf("exact: 1") + cdf([1, 1])), `error ${at}.cdf_points.0: ... both`],
    [
      "a misspelt field",
      joint(`field_names: "payload_sise" ${pmf("exact: 1")}`),
      `error ${at}.field_names.0: ... Did you mean "payload_size"?`,
    ],
    ["a field twice", size(`field_names: "payload_size" ${cdf([1, 1])}`), `error ${at}.field_names.1: ... twice`],
    ["an extra field", size(`field_names: "colour" ${cdf([1, 1])}`), `warning ${at}.field_names.1: ... ignored`],
    ["too few data points", size("pmf_points { pmf: 1 }"), `error ${at}.pmf_points.0: ... 0 data_points`],
    ["a sum below 1", size(pmf("exact: 1", 0.9)), "error ... add up to 0.9."],
    [
      "a negative chance",
      size(pmf("exact: 1", -0.5) + pmf("exact: 2", 0.5) + pmf("exact: 3")),
      `error ${at}.pmf_points.0.pmf:`,
    ],
    ["a chance that is no number", size(pmf("exact: 1", "nan")), "error ... pmf NaN"],
    ["lower above upper", size(pmf("lower: 9 upper: 3")), `error ${at}.pmf_points.0.data_points.0.lower:`],
    ["a negative size", size(pmf("exact: -1")), "error ... exact -1. Use 0 or more."],
    ["a vast size", size(cdf([1, 2 ** 31])), "error ... at most 1073741824"],
    ["a falling cdf", size(cdf([0.5, 1], [0.4, 2], [1, 3])), `error ${at}.cdf_points.1.cdf: ... 0.4 after 0.5`],
    ["a value twice", size(cdf([0.5, 1], [1, 1])), `error ${at}.cdf_points.1.value:`],
    ["a cdf that stops short", size(cdf([0.99, 1])), "error ... ends at cdf 0.99."],
    [
      "two sizes for one payload",
      {
        more: `size_distribution_configs { name: "s" field_names: ["request_payload_size", "response_payload_size"] ${cdf([1, 1])} }`,
      },
      "error ... Move it to distribution_config",
    ],
    [
      "a delay past 32 bits",
      {
        ask: 'delay_distribution_name: "d"',
        more: `delay_distribution_configs { name: "d" field_names: "action_delay_ns" ${pmf("lower: 0 upper: 9000000000")} }`,
      },
    ],
    [
      "a name in the wrong list",
      { ...size(cdf([1, 1])), ask: 'delay_distribution_name: "d"' },
      "error actions.0.delay_distribution_name: ... That name is in distribution_config",
    ],
    [
      "an unknown joint distribution",
      { rpc: 'distribution_config_name: "d"' },
      "warning rpc_descriptions.0.distribution_config_name:",
    ],
    ["a negative payload", payload("size: -5"), "error payload_descriptions.0.size:"],
    [
      "a negative payload that is not used",
      { ...payload("size: -5"), rpc: "" },
      "warning ... Nothing that runs uses it",
    ],
    ["a payload at the limit", payload("size: 1073741824")],
    ["a payload past the limit", payload("size: 1073741825"), "error payload_descriptions.0.size:"],
    ["a payload with no size", payload(""), "warning payload_descriptions.0: ... no size"],
    [
      "an unknown size distribution",
      payload('size_distribution_name: "s"'),
      "error payload_descriptions.0.size_distribution_name:",
    ],
    [
      "a misspelt payload",
      { ...payload("size: 1"), rpc: 'response_payload_name: "P"' },
      'warning ... 32 bytes. Did you mean "p"?',
    ],
  ]);
});

describe("RPCs", () => {
  const filter = (text, more = {}) => ({ rpc: `fanout_filter: "${text}"`, ...more });
  cases([
    [
      "a name twice",
      { more: 'rpc_descriptions { name: "query" client: "client" server: "server" }' },
      "error rpc_descriptions.1.name:",
    ],
    [
      "no parties and no handler",
      { more: 'rpc_descriptions { name: "other" }' },
      "error rpc_descriptions.1.client:",
      "error rpc_descriptions.1.server:",
      'error rpc_descriptions.1.name: ... action_lists { name: "other" }',
    ],
    [
      "a misspelt handler",
      { more: 'rpc_descriptions { name: "other" client: "client" server: "server" } action_lists { name: "ohter" }' },
      'error ... Did you mean "ohter"?',
    ],
    ["an unknown filter", filter("roundrobin"), 'warning ... only instance 0. Did you mean "round_robin"?'],
    ["a malformed filter", filter("linear_x"), 'error rpc_descriptions.0.fanout_filter: ... "linear_x{1}"'],
    ["probabilities below 1", filter("stochastic{0.5:1}"), "warning ... add up to 0.5"],
    ["probabilities with rounding", filter("stochastic{0.7:1,0.2:3,0.1:5}")],
    ["same_x outside the grid", filter("same_x", { client: "count: 4" }), "error ... x_size 4 ... only 3"],
    ["a filter that reaches nobody", filter("linear_x{3}"), "warning ... nobody to call"],
    ["a negative deadline", { rpc: "deadline_ms: -1" }, "error rpc_descriptions.0.deadline_ms:"],
    ["no deadline", { rpc: "deadline_ms: 0" }],
  ]);
});
