// Patterns in which the instances of one service call each other on a schedule.
import type { Init } from "../../schema/binary.js";
import type { Iterations, RpcSpec, ServiceSpec } from "../../schema/generated.js";
import { type Parameters, wholeNumber } from "../parameters.js";
import { type Pattern, payloadNames, payloads, type Traffic } from "./pattern.js";

const WARMUP_US: number = 3_000_000;

type Service = Init<ServiceSpec> & { name: string };

export function peerTraffic(service: Service, iterations: Init<Iterations>, rpc: Init<RpcSpec>): Traffic["test"] {
  const { name } = service;
  return {
    services: [service],
    rpc_descriptions: [{ name: `${name}_query`, client: [name], server: name, ...rpc }],
    actions: [{ name: `${name}_queries`, rpc_name: `${name}_query`, iterations }],
    action_lists: [{ name, action_names: [`${name}_queries`] }, { name: `${name}_query` }],
  };
}

function rounds(parameters: Parameters, duration: Init<Iterations>, service: Service, rpc: Init<RpcSpec>): Traffic {
  const mode = parameters.text("synchronization_mode");
  const intervalUs = parameters.integer("rpc_interval_us", 100);
  const requestSize = parameters.integer("request_size", 0);
  const responseSize = parameters.integer("response_size", 0);
  const iterations = {
    ...duration,
    open_loop_interval_ns: BigInt(intervalUs) * 1000n,
    open_loop_interval_distribution: mode,
    warmup_iterations: BigInt(Math.floor(WARMUP_US / intervalUs)),
  };
  const shape = service.x_size === undefined ? service.count : `${service.x_size}x${service.y_size}`;
  return {
    alias: `${mode}_${shape}x${intervalUs}x${requestSize}x${responseSize}`,
    test: {
      ...peerTraffic(service, iterations, { ...rpc, ...payloadNames("") }),
      payload_descriptions: payloads("", requestSize, responseSize),
    },
  };
}

export const clique: Pattern = {
  summary: "At each tick, every node calls every other",
  defaults: {
    node_count: "10",
    rpc_interval_us: "16000",
    synchronization_mode: "sync_burst",
    request_size: "1024",
    response_size: "1024",
  },
  build(parameters, duration) {
    const service = { name: "clique", count: parameters.integer("node_count", 2) };
    return rounds(parameters, duration, service, { fanout_filter: "all" });
  },
};

export const rectangular: Pattern = {
  summary: "At each tick, the nodes of a grid call those that a fanout filter picks",
  defaults: {
    x_size: "5",
    y_size: "3",
    fanout_filter: "ring_x",
    rpc_interval_us: "100000",
    synchronization_mode: "sync_burst",
    request_size: "1024",
    response_size: "1024",
    tracing_interval: "0",
  },
  build(parameters, duration) {
    const x_size = parameters.integer("x_size", 1);
    const y_size = parameters.integer("y_size", 1);
    const count = wholeNumber("x_size times y_size", `${x_size * y_size}`, 2);
    const rpc = {
      fanout_filter: parameters.text("fanout_filter"),
      tracing_interval: parameters.integer("tracing_interval", 0),
    };
    const { alias, test } = rounds(parameters, duration, { name: "rectangular", count, x_size, y_size }, rpc);
    return { alias: `${rpc.fanout_filter}_${alias}`, test };
  },
};
