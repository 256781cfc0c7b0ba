import { jsonPieces } from "../../schema/json-write.js";
import { type AnyMessage, shapeOf } from "../../schema/shape.js";
import { textPieces } from "../../schema/text/write.js";
import type { Result } from "../result.js";
import { instanceLogs } from "./peer-logs.js";
import type { WrittenForm } from "./sample-layout.js";
import { SamplePrinter } from "./sample-printer.js";

/** A TestSequenceResults as text format or JSON, made a piece at a time as it is taken. */
export function* printResults(results: readonly Result[], form: WrittenForm): Generator<string | Uint8Array> {
  const printer = new SamplePrinter(form);
  const splice = (message: AnyMessage): Iterable<string | Uint8Array> | undefined =>
    Array.isArray(message) ? printer.print(message) : undefined;
  const whole = { test_results: results.map(withBlocksInPlace) };
  yield* (form === "json" ? jsonPieces : textPieces)(shapeOf("TestSequenceResults"), whole, "", splice);
  if (form === "json") yield "\n";
}

/** The message, with an array of blocks standing in for each RpcPerformanceLog. */
function withBlocksInPlace({ message, blocks }: Result): object {
  if (blocks.length === 0) return message;
  const entries = instanceLogs(message.service_logs, blocks).map(({ sender, log, peers }) => {
    const peerLogs = [...peers].map(([target, rpcs]) => [target, { rpc_logs: Object.fromEntries(rpcs) }]);
    return [sender, { ...log, peer_logs: Object.fromEntries(peerLogs) }];
  });
  return { ...message, service_logs: { instance_logs: Object.fromEntries(entries) } };
}
