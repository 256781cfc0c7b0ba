import type { DistributedSystemDescription, DistributionConfig, RpcSpec } from "../../schema/generated.js";
import { byName } from "../names.js";
import { compileDistribution, type Distribution, fixedDistribution } from "./distribution.js";

export const DEFAULT_REQUEST_SIZE: Distribution = fixedDistribution(16);
export const DEFAULT_RESPONSE_SIZE: Distribution = fixedDistribution(32);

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

/** The sizes that an RPC's sender draws: one dimension that serves both messages, or one for each. */
export function compileJointSizes(
  rpc: RpcSpec,
  configs: ReadonlyMap<string | undefined, DistributionConfig>,
): Distribution | undefined {
  if (rpc.distribution_config_name === undefined) return undefined;
  const config = configs.get(rpc.distribution_config_name);
  if (config === undefined) return fixedDistribution(0);
  const pair = ["request_payload_size", "response_payload_size"];
  return compileDistribution(config, pair.every((name) => config.field_names.includes(name)) ? pair : ["payload_size"]);
}
