import type { Init } from "../../schema/binary.js";
import type { DistributedSystemDescription, Iterations, PayloadSpec, RpcSpec } from "../../schema/generated.js";
import type { Defaults, Parameters } from "../parameters.js";

export interface Traffic {
  /** What follows the pattern's name in traffic_alias. */
  readonly alias: string;
  /** What follows the driver's alias in the test's name. */
  readonly nameSuffix?: string;
  readonly test: Init<DistributedSystemDescription>;
}

export interface Pattern {
  readonly summary: string;
  readonly defaults: Defaults;
  /** `duration` is the limit that ends the main loop. */
  build(parameters: Parameters, duration: Init<Iterations>): Traffic;
}

export function payloadNames(prefix: string): Init<RpcSpec> {
  return { request_payload_name: `${prefix}request_payload`, response_payload_name: `${prefix}response_payload` };
}

export function payloads(prefix: string, requestSize: number, responseSize: number): Init<PayloadSpec>[] {
  return [
    { name: `${prefix}request_payload`, size: BigInt(requestSize) },
    { name: `${prefix}response_payload`, size: BigInt(responseSize) },
  ];
}
