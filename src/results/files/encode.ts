// Results in the wire format. The samples are not copied: they are among the pieces.
import { encode } from "../../schema/binary.js";
import type { GetTrafficResultResponse, ServiceLogs } from "../../schema/generated.js";
import { compareBytewise } from "../../schema/shape.js";
import type { Block, Result } from "../result.js";
import { LENGTH_DELIMITED } from "./chunk-reader.js";
import { instanceLogs, type PeerLogs } from "./peer-logs.js";

type Pieces = Uint8Array[];

/** The pieces of a TestSequenceResults, which together may be longer than one Buffer or one gRPC message. */
export function encodeResults(results: readonly Result[]): Uint8Array[] {
  return results.flatMap(({ message, blocks }) => {
    const { traffic_config, placement, service_logs, ...later } = message;
    const earlier = encode("TestResult", { traffic_config, placement });
    return field(1, [earlier, ...serviceLogs(3, service_logs, blocks), encode("TestResult", later)]);
  });
}

/** The pieces of a GetTrafficResultResponse. */
export function encodeTrafficResult(rest: GetTrafficResultResponse, blocks: readonly Block[]): Uint8Array[] {
  const { service_logs, ...later } = rest;
  return [...serviceLogs(1, service_logs, blocks), encode("GetTrafficResultResponse", later)];
}

function serviceLogs(number: number, logs: ServiceLogs | undefined, blocks: readonly Block[]): Pieces {
  if (logs === undefined && blocks.length === 0) return [];
  const entries = instanceLogs(logs, blocks).flatMap(({ sender, log, peers }) =>
    mapEntry(sender, [...peerLogs(peers), encode("ServicePerformanceLog", log)]),
  );
  return field(number, entries);
}

function peerLogs(peers: PeerLogs): Pieces {
  return [...peers]
    .sort(([a], [b]) => compareBytewise(a, b))
    .flatMap(([target, rpcs]) => {
      const logs = [...rpcs].sort(([a], [b]) => a - b).flatMap(([rpc, samples]) => mapEntry(rpc, samples));
      return mapEntry(target, logs);
    });
}

/** Each of the three maps around the samples is field 1 of its message. */
function mapEntry(key: string | number, value: Pieces): Pieces {
  const encodedKey = typeof key === "string" ? field(1, [Buffer.from(key)]) : [varintAfter(1 << 3, key)];
  return field(1, [...encodedKey, ...field(2, value)]);
}

function field(number: number, content: Pieces): Pieces {
  const length = content.reduce((sum, piece) => sum + piece.length, 0);
  return [varintAfter((number << 3) | LENGTH_DELIMITED, length), ...content];
}

function varintAfter(tag: number, value: number): Uint8Array {
  const bytes = [tag];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Uint8Array.from([...bytes, Number(rest)]);
}
