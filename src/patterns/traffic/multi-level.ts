// A load balancer deals queries to the roots in turn, and a root asks every leaf before it replies.
import type { Init } from "../../schema/binary.js";
import type { Iterations, RpcSpec } from "../../schema/generated.js";
import { BuilderError } from "../builder-error.js";
import type { Defaults, Parameters } from "../parameters.js";
import { type Pattern, payloadNames, payloads, type Traffic } from "./pattern.js";

const NS_PER_S: number = 1e9;
const TREE_DEFAULTS: Defaults = { root_count: "4", leaf_count: "20", qps: "10000" };

function tree(parameters: Parameters, loop: Init<Iterations>, leafSizes: Init<RpcSpec>): Traffic {
  const roots = parameters.integer("root_count", 1);
  const leaves = parameters.integer("leaf_count", 1);
  const qps = parameters.integer("qps", 1, NS_PER_S);
  const iterations = {
    ...loop,
    open_loop_interval_ns: BigInt(Math.floor(NS_PER_S / qps)),
    warmup_iterations: BigInt(3 * qps),
  };
  return {
    alias: `${roots}x${leaves}x${qps}`,
    test: {
      services: [
        { name: "load_balancer", count: 1 },
        { name: "root", count: roots },
        { name: "leaf", count: leaves },
      ],
      rpc_descriptions: [
        {
          name: "root_query",
          client: ["load_balancer"],
          server: "root",
          fanout_filter: "round_robin",
          ...payloadNames("root_"),
        },
        { name: "leaf_query", client: ["root"], server: "leaf", fanout_filter: "all", ...leafSizes },
      ],
      actions: [
        // The loop is open. The name is upstream's, kept so that both programs build the same test.
        { name: "do_closed_loop_root_queries", rpc_name: "root_query", iterations },
        { name: "root_query_fanout", rpc_name: "leaf_query" },
      ],
      action_lists: [
        { name: "load_balancer", action_names: ["do_closed_loop_root_queries"], max_rpc_samples: 10_000_000n },
        { name: "root_query", action_names: ["root_query_fanout"], max_rpc_samples: 256n },
        { name: "leaf_query" },
      ],
    },
  };
}

export const multiLevel: Pattern = {
  summary: "A load balancer sends queries to roots at a steady rate; each root asks every leaf",
  defaults: TREE_DEFAULTS,
  build(parameters, duration) {
    const { alias, test } = tree(parameters, duration, payloadNames("leaf_"));
    const payload_descriptions = [...payloads("root_", 1024, 1024), ...payloads("leaf_", 1024, 1024)];
    return { alias, test: { ...test, payload_descriptions } };
  },
};

function responseRange(parameters: Parameters): { lower: bigint; upper: bigint } {
  if (!parameters.has("exact_size")) {
    const lower = parameters.integer("lower_size", 1);
    return { lower: BigInt(lower), upper: BigInt(parameters.integer("upper_size", lower)) };
  }
  if (parameters.has("lower_size") || parameters.has("upper_size")) {
    throw new BuilderError("conflictingSizes", "Give either exact_size, or lower_size and upper_size, not both.");
  }
  const size = BigInt(parameters.integer("exact_size", 1));
  return { lower: size, upper: size };
}

export const variableResponseMultiLevel: Pattern = {
  summary: "As multi_level_rpc, with Poisson arrivals and leaf replies of random size",
  defaults: { ...TREE_DEFAULTS, lower_size: "1024", upper_size: "64000", exact_size: "" },
  build(parameters, duration) {
    const range = responseRange(parameters);
    const loop = { ...duration, open_loop_interval_distribution: "exponential" };
    const { alias, test } = tree(parameters, loop, { distribution_config_name: "leaf_payload" });
    return {
      alias,
      nameSuffix: `-${range.lower}-${range.upper}`,
      test: {
        ...test,
        payload_descriptions: payloads("root_", 1024, 1024),
        overload_limits: { max_threads: 10_000n },
        distribution_config: [
          {
            name: "leaf_payload",
            field_names: ["request_payload_size", "response_payload_size"],
            pmf_points: [{ pmf: 1, data_points: [{ exact: 1024n }, range] }],
          },
        ],
      },
    };
  },
};
