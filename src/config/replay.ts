import type { RpcReplayTrace, RpcReplayTraceRecord } from "../schema/generated.js";

export function followsPriorRpc({ timing_mode }: RpcReplayTraceRecord): boolean {
  return timing_mode === "RELATIVE_TO_PRIOR_RPC_START" || timing_mode === "RELATIVE_TO_PRIOR_RPC_END";
}

/** Each record over the trace's defaults. A PRIOR_RPC mode with no distances waits for the record before. */
export function mergedRecords(trace: RpcReplayTrace): RpcReplayTraceRecord[] {
  const inherited = trace.defaults?.prior_rpc_distances ?? [];
  return trace.records.map((record, index) => {
    const distances = [...inherited, ...record.prior_rpc_distances];
    const merged = { ...trace.defaults, ...record, prior_rpc_distances: distances };
    if (index > 0 && distances.length === 0 && followsPriorRpc(merged)) distances.push(0);
    return merged;
  });
}
