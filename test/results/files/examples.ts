import { encodeResults } from "../../../src/results/files/encode.js";
import { create, decode, encode } from "../../../src/schema/binary.js";

export const sample = (n) => ({
  request_size: 196n,
  response_size: 1024n,
  start_timestamp_ns: 1766000000123456789n + BigInt(n),
  latency_ns: BigInt(n * 7919),
  ...(n % 3 === 0 && { lateness_ns: BigInt(n - 5), warmup: true }),
  ...(n % 5 === 0 && { trace_context: { engine_ids: [1n, 2n], action_iterations: [BigInt(n)] } }),
});

export const block = (successful, failed = [], where = {}) => ({
  ...{ sender: "client/0", target: "server/0", rpc_index: 0, ...where },
  samples: encode("RpcPerformanceLog", { successful_rpc_samples: successful, failed_rpc_samples: failed }),
});

export const result = (name, blocks = []) => ({
  message: create("TestResult", {
    traffic_config: { name, services: [{ name: "client", count: 1 }] },
    service_logs: {},
    log_summary: ["a line"],
  }),
  blocks,
});

export const RESULTS = [
  result("first", [
    block([0, 1, 2].map(sample), [{ error_index: 1 }]),
    block([sample(9)], [], { target: "__proto__", rpc_index: 10 }),
    block([3, 4, 5].map(sample), [{ error_index: 2 }, {}]),
    block([], [], { rpc_index: 2 }),
  ]),
  result("no samples"),
];

/** The TestSequenceResults that protobufjs makes of results, with every sample as an object. */
export const whole = (results) => decode("TestSequenceResults", Buffer.concat(encodeResults(results)));
