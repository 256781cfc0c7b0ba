// Every node calls every other at the same moment.
import { besidePeer, bothPrograms } from "../harness/beside-peer.js";
import { alternate, type Case, expectCount, type Figures, warmupSeconds } from "../harness/case.js";
import { type Cluster, PEER, startCluster } from "../harness/cluster.js";
import { stopAll } from "../harness/processes.js";
import { expectWhole, readBack, speedOf } from "../harness/results.js";
import { compare } from "../harness/rows.js";
import { openLoop, peers } from "../harness/traffic.js";

type Bursts = Figures<"calls" | "p50_us" | "p99_us" | "seconds">;

async function bursts(
  cluster: Cluster,
  contender: string,
  intervalMs: number,
  ticks: number,
  warmupTicks: number,
): Promise<Bursts> {
  const { length: nodes } = cluster.nodes;
  const iterations = openLoop(intervalMs * 1e6, ticks, warmupTicks, "sync_burst");
  const submitted = await cluster.submit(peers(contender, nodes, "all", iterations));
  const { query } = await readBack(submitted);
  expectCount(`Calls of ${contender}`, query.ok, ticks * nodes * (nodes - 1));
  expectWhole(query, { request: 1024, reply: 1024 });
  const { p50_us, p99_us } = speedOf(query);
  return { calls: query.ok, p50_us, p99_us, seconds: submitted.seconds };
}

export const clique: Case = {
  name: "clique",
  summary: "10 nodes, a burst every 16 ms, 1 KiB each way, for twice --seconds",
  async run(context) {
    const ticksIn = (seconds: number): number => Math.ceil((2 * seconds) / 0.016);
    const medians = await besidePeer(context, 10, (cluster, name) =>
      bursts(cluster, name, 16, ticksIn(context.seconds), ticksIn(warmupSeconds(context))),
    );
    return [
      ...compare("median, us", medians("p50_us"), [["grpc", PEER, { most: 0.2 }]]),
      ...compare("p99, us", medians("p99_us"), [["grpc", PEER, { most: 0.2 }]]),
    ];
  },
};

export const largeClique: Case = {
  name: "large_clique",
  summary: "100 node manager processes, a burst every second; one round",
  async run(context) {
    const nodes = Math.max(2, Math.round(100 * context.scale));
    const measure = async (name: string): Promise<Bursts & Figures<"with_launch">> => {
      const cluster = await startCluster(context, name, { nodes });
      // The C++ program connects in its first burst, which is therefore warm-up for both.
      const figures = await bursts(cluster, name, 1000, Math.ceil(2 * context.seconds), 1);
      await stopAll();
      return { ...figures, with_launch: cluster.startSeconds + figures.seconds };
    };
    const contenders = Object.fromEntries(bothPrograms(context).map((name) => [name, () => measure(name)]));
    const medians = await alternate({ ...context, rounds: 1 }, contenders);
    return [
      ...compare(`calls among ${nodes} nodes, none failed`, medians("calls"), [["grpc", PEER]]),
      ...compare("median, us", medians("p50_us"), [["grpc", PEER, { most: 0.2 }]]),
      ...compare("submission to result, s", medians("seconds"), [["grpc", PEER, { most: 1 }]]),
      ...compare("launch to result, s", medians("with_launch"), [["grpc", PEER, { most: 1 }]]),
    ];
  },
};
