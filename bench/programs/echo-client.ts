// The floor of a client in Node: a closed loop with no framing and no samples.
// Arguments: port, request bytes, reply bytes, calls in flight, seconds of warm-up, seconds.
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { Stopwatch } from "./stopwatch.js";

const [port = 0, request = 1, reply = 1, lanes = 1, warmup = 0, seconds = 1]: number[] = process.argv
  .slice(2)
  .map(Number);
const requests: Buffer = Buffer.alloc(request * lanes, "D");
/** Replies come in order, so this is a ring. */
const sentMs: Float64Array = new Float64Array(lanes);
let [sent, answered, bytes]: [number, number, number] = [0, 0, 0];

function send(count: number, nowMs: number): void {
  for (let at = 0; at < count; at++) sentMs[sent++ % lanes] = nowMs;
  if (count > 0) socket.write(requests.subarray(0, count * request));
}

function onRead(length: number): boolean {
  const nowMs = performance.now();
  let freed = 0;
  for (bytes += length; bytes >= (answered + 1) * reply; answered++) {
    if (stopwatch.record(sentMs[answered % lanes] as number, nowMs)) freed++;
  }
  send(freed, nowMs);
  if (answered === sent) socket.end();
  return true;
}

const onread = { buffer: Buffer.alloc(1 << 20), callback: onRead };
const socket: Socket = connect({ host: "127.0.0.1", port, noDelay: true, onread });
await once(socket, "connect");
const stopwatch: Stopwatch = new Stopwatch(warmup, seconds);
send(lanes, performance.now());
await once(socket, "close");
if (bytes !== sent * reply) throw new Error(`${sent} requests drew ${bytes} bytes.`);
stopwatch.print();
