// A closed loop on @grpc/grpc-js with nothing around it: tuned, and with no encoding or decoding.
// Arguments: address, a file with the request, reply bytes, calls in flight, seconds of warm-up, seconds.
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { Client, credentials } from "@grpc/grpc-js";
import { Stopwatch } from "./stopwatch.js";

const [address = "", file = "", ...numbers]: string[] = process.argv.slice(2);
const [reply = 0, lanes = 1, warmup = 0, seconds = 1]: number[] = numbers.map(Number);
const request: Buffer = readFileSync(file);
const asIs = (bytes: Buffer): Buffer => bytes;

const client: Client = new Client(address, credentials.createInsecure(), {
  "grpc.enable_channelz": 0,
  "grpc.enable_retries": 0,
  "grpc-node.flow_control_window": 1 << 26,
});
await promisify(client.waitForReady).call(client, Date.now() + 20_000);
const stopwatch: Stopwatch = new Stopwatch(warmup, seconds);

function lane(done: () => void): void {
  const sentMs = performance.now();
  client.makeUnaryRequest("/distbench.Traffic/GenericRpc", asIs, asIs, request, (error, bytes) => {
    if (bytes?.length !== reply) throw error ?? new Error(`A reply had ${bytes?.length} bytes.`);
    if (stopwatch.record(sentMs, performance.now())) lane(done);
    else done();
  });
}

await Promise.all(Array.from({ length: lanes }, () => new Promise<void>(lane)));
stopwatch.print();
client.close();
