import type { DistributedSystemDescription, DistributionConfig, RpcSpec } from "../../schema/generated.js";
import { byName } from "../names.js";
import { compileDistribution, type Distribution, fixedDistribution } from "./distribution.js";
import type { RpcPlan } from "./plan.js";

const DEFAULT_REQUEST_SIZE: Distribution = fixedDistribution(16);
const DEFAULT_RESPONSE_SIZE: Distribution = fixedDistribution(32);
const NO_PADDING: Distribution = fixedDistribution(0);

/** The payloads that have a size, by name. */
export function compilePayloads(test: DistributedSystemDescription): Map<string | undefined, Distribution> {
  const distributions = byName(test.size_distribution_configs);
  const payloads = new Map<string | undefined, Distribution>();
  for (const { name = "", size, size_distribution_name } of test.payload_descriptions) {
    const config = size_distribution_name === undefined ? undefined : distributions.get(size_distribution_name);
    if (config !== undefined) payloads.set(name, compileDistribution(config, ["payload_size"]));
    else if (size !== undefined) payloads.set(name, fixedDistribution(Number(size)));
  }
  return payloads;
}

export function compileRpcSizes(
  rpc: RpcSpec,
  payloads: ReadonlyMap<string | undefined, Distribution>,
  joints: ReadonlyMap<string | undefined, DistributionConfig>,
): Pick<RpcPlan, "requestSize" | "responseSize" | "dictatesResponseSize"> {
  if (rpc.distribution_config_name === undefined) {
    return {
      requestSize: payloads.get(rpc.request_payload_name) ?? DEFAULT_REQUEST_SIZE,
      responseSize: payloads.get(rpc.response_payload_name) ?? DEFAULT_RESPONSE_SIZE,
      dictatesResponseSize: false,
    };
  }
  const joint = joints.get(rpc.distribution_config_name);
  // As in the C++ program, an unknown name still shuts out the RPC's payloads, but not an action's overrides.
  if (joint === undefined) return { requestSize: NO_PADDING, responseSize: NO_PADDING, dictatesResponseSize: false };
  // The sender draws one dimension that serves both messages, or one for each.
  const pair = ["request_payload_size", "response_payload_size"];
  const fields = pair.every((name) => joint.field_names.includes(name)) ? pair : ["payload_size"];
  return { requestSize: compileDistribution(joint, fields), responseSize: NO_PADDING, dictatesResponseSize: true };
}
