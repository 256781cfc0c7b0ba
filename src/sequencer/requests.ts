// What each node is told. Ours get only what concerns them, or the set-up of n nodes would move n² bytes.
import type { Plan } from "../config/compile/plan.js";
import { memberNamed, nameOf, peersOf, stepsOf } from "../config/compile/reach.js";
import { encode, entry } from "../schema/binary.js";
import type { ServiceEndpointMap } from "../schema/generated.js";
import { isCrowded } from "./attachment.js";
import type { Role } from "./cast.js";

export interface Keeping {
  readonly keepSamples: boolean;
  /** For all nodes together. */
  readonly maxSamples: number;
}

/** Encodings that are joined are read as one message, so the part that all nodes share is encoded once. */
export function configureRequests(plan: Plan, roles: readonly Role[], keeping: Keeping): (role: Role) => Uint8Array {
  const senders = new Set(
    plan.services.filter((service) =>
      stepsOf(plan, service).some(({ work }) => work.kind === "rpc" || work.kind === "replay"),
    ),
  );
  const sendersOn = ({ instances }: Role): number =>
    instances.filter((name) => senders.has(memberNamed(plan, name).service)).length;
  const allSenders = Math.max(
    1,
    roles.reduce((sum, role) => sum + sendersOn(role), 0),
  );
  const whole = encode("NodeServiceConfig", { traffic_config: plan.test });
  const placed = encode("NodeServiceConfig", {
    traffic_config: { ...plan.test, node_service_bundles: {}, service_constraints: {} },
    keep_samples: keeping.keepSamples,
    serve_connection_setup: roles.some(({ node }) => !node.isOurs),
  });
  return (role) => {
    const { node, instances: services } = role;
    if (!node.isOurs) return Buffer.concat([whole, encode("NodeServiceConfig", { services })]);
    const max_samples = BigInt(Math.ceil((keeping.maxSamples * sendersOn(role)) / allSenders));
    return Buffer.concat([
      placed,
      encode("NodeServiceConfig", { services, max_samples, host_is_crowded: isCrowded(node) }),
    ]);
  };
}

export function introduceRequests(plan: Plan, placement: ServiceEndpointMap): (role: Role) => Uint8Array {
  const encoded = new Map<string, Uint8Array>();
  const encodingOf = (name: string): Uint8Array => {
    const endpoint = entry(placement.service_endpoints, name);
    const bytes =
      encoded.get(name) ?? encode("ServiceEndpointMap", { service_endpoints: endpoint && { [name]: endpoint } });
    encoded.set(name, bytes);
    return bytes;
  };
  return ({ node, instances }) => {
    const names = node.isOurs
      ? new Set(instances.flatMap((name) => peersOf(plan, memberNamed(plan, name)).map(nameOf)))
      : Object.keys(placement.service_endpoints);
    return Buffer.concat([...names].map(encodingOf));
  };
}
