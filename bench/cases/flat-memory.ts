import { alternate, type Case, type Context, expectCount } from "../harness/case.js";
import { startCluster } from "../harness/cluster.js";
import { type Peaks, PROCESSES, peaksOf } from "../harness/memory.js";
import { stopAll } from "../harness/processes.js";
import { readBack } from "../harness/results.js";
import { compare } from "../harness/rows.js";
import { clientServer, closedLoop, USUAL_SIZES } from "../harness/traffic.js";

async function measure(context: Context, seconds: number): Promise<Peaks> {
  const cluster = await startCluster(context, "grpc", { nodes: 2 });
  const test = clientServer("grpc", USUAL_SIZES, closedLoop({ ...context, seconds }, 100));
  const submitted = await cluster.submit(`${test} tests_setting { keep_instance_log: false }`);
  expectCount("Samples", (await readBack(submitted)).query.samplesKept, 0);
  const peaks = peaksOf(cluster, submitted);
  await stopAll();
  return peaks;
}

export const flatMemory: Case = {
  name: "flat_memory",
  summary: "Peak memory with keep_instance_log false, in a run and in one ten times as long; one round",
  async run(context) {
    const medians = await alternate(
      { ...context, rounds: 1 },
      { short: () => measure(context, context.seconds), long: () => measure(context, 10 * context.seconds) },
    );
    return PROCESSES.flatMap((name) => compare(`${name}, peak MB`, medians(name), [["long", "short", { most: 1.2 }]]));
  },
};
