import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Context, expectCount, type Figures, warmupSeconds } from "./case.js";
import { numberIn, run } from "./processes.js";
import { USUAL_SIZES } from "./traffic.js";
import { REQUEST, TRAFFIC_METHOD } from "./traffic-server.js";

/** gRPC puts a flag and a length before each message. */
const PREFIX_BYTES = 5;

async function callsIn(seconds: number, program: string, args: readonly string[], lanes: number): Promise<number> {
  const limits = [`--duration=${Math.round(seconds * 1000)}ms`, `--max-concurrent-streams=${lanes}`];
  const { stdout } = await run([program], [...limits, ...args]);
  const succeeded = numberIn(stdout, /(\d+) succeeded/);
  expectCount("Calls that failed under h2load", numberIn(stdout, /(\d+) failed/), 0);
  // A gRPC error is HTTP's 200 too, so only the bytes tell. The calls in flight at the end count in part.
  const replies = numberIn(stdout, /\((\d+)\) data/) / (PREFIX_BYTES + USUAL_SIZES.reply);
  expectCount("Whole replies to h2load", replies, succeeded, succeeded + lanes);
  return succeeded;
}

/** Loads a traffic server on one connection. */
export async function h2load(
  context: Context,
  program: string,
  address: string,
  lanes: number,
): Promise<Figures<"rate">> {
  const body = Buffer.concat([Buffer.alloc(PREFIX_BYTES), REQUEST]);
  body.writeUInt32BE(REQUEST.length, 1);
  const file = join(context.directory, "h2load-body");
  writeFileSync(file, body);
  const headers = ["--header=content-type: application/grpc", "--header=te: trailers"];
  const args = [`--data=${file}`, ...headers, `http://${address}/${TRAFFIC_METHOD}`];
  // Its own warm-up would leave those calls out of the count, and not out of the bytes.
  await callsIn(warmupSeconds(context), program, args, lanes);
  const calls = await callsIn(context.seconds, program, args, lanes);
  expectCount("Calls that succeeded under h2load", calls, 1, Infinity);
  return { rate: calls / context.seconds };
}
