// Where blocks belong in a ServiceLogs.
import { entry } from "../../schema/binary.js";
import type { ServiceLogs, ServicePerformanceLog } from "../../schema/generated.js";
import { compareBytewise } from "../../schema/shape.js";
import type { Block } from "../result.js";

/** Readers cut a pair's samples into blocks of about this size. */
export const BLOCK_BYTES: number = 1 << 20;

/** The pieces of each encoded RpcPerformanceLog, by target and then by RPC. */
export type PeerLogs = Map<string, Map<number, Uint8Array[]>>;

export interface InstanceLog {
  readonly sender: string;
  /** All but the peer_logs. */
  readonly log: ServicePerformanceLog;
  readonly peers: PeerLogs;
}

function lookUp<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as Value;
}

/** Every instance that has a log or a block, in order of name. */
export function instanceLogs(logs: ServiceLogs | undefined, blocks: readonly Block[]): InstanceLog[] {
  const known = logs?.instance_logs ?? {};
  const senders = new Map<string, PeerLogs>(Object.keys(known).map((sender) => [sender, new Map()]));
  for (const { sender, target, rpc_index, samples } of blocks) {
    const peers = lookUp(senders, sender, (): PeerLogs => new Map());
    const rpcs = lookUp(peers, target, () => new Map<number, Uint8Array[]>());
    lookUp(rpcs, rpc_index, (): Uint8Array[] => []).push(samples);
  }
  return [...senders]
    .sort(([a], [b]) => compareBytewise(a, b))
    .map(([sender, peers]) => {
      const log = { replay_trace_logs: [], activity_logs: {}, ...entry(known, sender), peer_logs: {} };
      return { sender, log, peers };
    });
}
