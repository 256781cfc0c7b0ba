import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type Context, expectCount, type Figures } from "./case.js";
import { numberIn, run } from "./processes.js";
import { USUAL_SIZES } from "./traffic.js";
import { REQUEST, TRAFFIC_METHOD } from "./traffic-server.js";

/** gRPC puts a flag and a length before each message. */
const PREFIX_BYTES = 5;
const FIRST_CALLS = 1000;
const MOST_GROWTH = 20;

async function rateOf(calls: number, program: string, args: readonly string[]): Promise<number> {
  const { stdout } = await run([program], [`--requests=${calls}`, "--connection-inactivity-timeout=30", ...args]);
  expectCount("Calls that succeeded under h2load", numberIn(stdout, /(\d+) succeeded/), calls);
  // A gRPC error is HTTP's 200 too, so only the bytes tell.
  expectCount("Reply bytes to h2load", numberIn(stdout, /\((\d+)\) data/), calls * (PREFIX_BYTES + USUAL_SIZES.reply));
  return numberIn(stdout, /([\d.]+) req\/s/);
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
  const args = [
    `--max-concurrent-streams=${lanes}`,
    `--data=${file}`,
    ...headers,
    `http://${address}/${TRAFFIC_METHOD}`,
  ];
  // A timed run abandons its last calls, after which the C++ server may stall. So runs have a count, which grows until
  // one is long enough. The shorter ones are the warm-up.
  for (let calls = FIRST_CALLS; ; ) {
    const rate = await rateOf(calls, program, args);
    if (calls > FIRST_CALLS && calls >= (rate * context.seconds) / 2) return { rate };
    calls = Math.ceil(Math.max(calls + 1, Math.min(calls * MOST_GROWTH, rate * context.seconds)));
  }
}
