// One client and one server in a closed loop: each driver, the C++ program, and a bare TCP echo.
import { alternate, type Case, type Contenders, type Context, type Medians, warmupSeconds } from "../harness/case.js";
import { certificateFlags } from "../harness/certificate.js";
import { addressOf, PEER, startCluster } from "../harness/cluster.js";
import { Child, ownProgram, run } from "../harness/processes.js";
import { expectWhole, readBack, type Speed, speedOf } from "../harness/results.js";
import { compare, type Pairing } from "../harness/rows.js";
import { clientServer, closedLoop, type Sizes, USUAL_SIZES } from "../harness/traffic.js";

const ECHO = "bare TCP";
const DRIVERS: readonly string[] = ["grpc", "grpc_tls", "tcp", "grpc_js"];
const TO_THE_FLOOR: readonly Pairing[] = DRIVERS.map((driver) => [driver, ECHO]);
const LARGE: number = 256 * 1024;

async function echo(context: Context, { request, reply }: Sizes, lanes: number): Promise<() => Promise<Speed>> {
  const address = await addressOf(new Child(ownProgram("echo-server"), [request, reply, lanes].map(String)));
  const args = [address.split(":")[1], request, reply, lanes, warmupSeconds(context), context.seconds].map(String);
  return async () => JSON.parse((await run(ownProgram("echo-client"), args)).stdout) as Speed;
}

async function race(
  context: Context,
  drivers: readonly string[],
  sizes: Sizes,
  lanes: number,
): Promise<Medians<keyof Speed>> {
  const contenders: Contenders<keyof Speed> = {};
  for (const name of context.peer ? [PEER, ...drivers] : drivers) {
    const securityFlags = name === "grpc_tls" ? await certificateFlags(context.directory) : [];
    const cluster = await startCluster(context, name, { nodes: 2, securityFlags });
    contenders[name] = async () => {
      const { query } = await readBack(await cluster.submit(clientServer(name, sizes, closedLoop(context, lanes))));
      expectWhole(query, sizes);
      return speedOf(query);
    };
  }
  return alternate(context, { ...contenders, [ECHO]: await echo(context, sizes, lanes) });
}

export const throughput: Case = {
  name: "throughput",
  summary: "100 in flight, 196 B requests, 1 KiB replies, every sample kept, on each driver",
  async run(context) {
    const medians = await race(context, DRIVERS, USUAL_SIZES, 100);
    return compare("calls/s", medians("rate"), [["grpc", PEER, { least: 10 }], ...TO_THE_FLOOR]);
  },
};

export const latency: Case = {
  name: "latency",
  summary: "The same with 1 in flight",
  async run(context) {
    const medians = await race(context, DRIVERS, USUAL_SIZES, 1);
    return [
      ...compare("median, us", medians("p50_us"), [["grpc", PEER, { most: 0.4 }], ...TO_THE_FLOOR]),
      ...compare("p99, us", medians("p99_us"), [["grpc", PEER]]),
    ];
  },
};

function large(name: string, summary: string, sizes: Sizes): Case {
  return {
    name,
    summary,
    async run(context) {
      const medians = await race(context, ["grpc"], sizes, 100);
      return compare("calls/s", medians("rate"), [["grpc", PEER, { least: 3 }], ...TO_THE_FLOOR]);
    },
  };
}

export const largeReplies: Case = large("large_replies", "100 in flight, 256 KiB replies", {
  ...USUAL_SIZES,
  reply: LARGE,
});
export const largeRequests: Case = large("large_requests", "100 in flight, 256 KiB requests", {
  ...USUAL_SIZES,
  request: LARGE,
});
