// Millions of samples, from the call to the file and back.
import { alternate, type Case, type Context, expectCount, type Figures } from "../harness/case.js";
import { OURS, peakAtExit, startCluster } from "../harness/cluster.js";
import { type Peaks, PROCESSES, peaksOf } from "../harness/memory.js";
import { numberIn, run, stopAll } from "../harness/processes.js";
import { compare, type Row } from "../harness/rows.js";
import { clientServer } from "../harness/traffic.js";

type Format = "binary" | "text";

interface Report {
  readonly tests: readonly { readonly rpcs: readonly { readonly samples_kept: number }[] }[];
}

async function measure(
  context: Context,
  format: Format,
  count: number,
): Promise<Peaks & Figures<"report" | "write_ns" | "read_ns">> {
  const cluster = await startCluster(context, "tcp", { nodes: 2 });
  // The quickest way to make samples. Sizes from 128 take as many bytes in a sample as the usual ones.
  const iterations = `max_iteration_count: ${count} max_parallel_iterations: 1000`;
  const submitted = await cluster.submit(clientServer("tcp", { request: 128, reply: 128 }, iterations), format);
  const peaks = peaksOf(cluster, submitted);
  await stopAll();
  const summary = submitted.client.stdout;
  expectCount("Samples in the summary", numberIn(summary, /query: N: (\d+)/), count);
  const beyondTraffic = submitted.seconds - numberIn(summary, /Total time: ([\d.]+)s/);

  const began = performance.now();
  const reader = await run(OURS, ["report", submitted.file, "--format=json"]);
  const read_ns = ((performance.now() - began) * 1e6) / count;
  expectCount("Samples in the file", (JSON.parse(reader.stdout) as Report).tests[0]?.rpcs[0]?.samples_kept ?? 0, count);
  return { ...peaks, report: peakAtExit(reader) / 1e6, write_ns: (beyondTraffic * 1e9) / count, read_ns };
}

function samplesAs(format: Format): Case {
  return {
    name: `samples_${format}`,
    summary: `5 and 20 million samples collected, summarised, written as ${format} and read back; one round`,
    async run(context) {
      const count = 4 * Math.round(5e6 * context.scale);
      const [few, many] = [(count / 4).toLocaleString("en-US"), count.toLocaleString("en-US")];
      const medians = await alternate(
        { ...context, rounds: 1 },
        { [few]: () => measure(context, format, count / 4), [many]: () => measure(context, format, count) },
      );
      const memory = [...PROCESSES, "report" as const].map(
        (name): Row => ({
          figure: `${name}, peak bytes a sample`,
          of: many,
          value: ((medians(name).get(many) ?? Number.NaN) * 1e6) / count,
          target: { most: 150 },
        }),
      );
      // In linear time a sample costs the same at both sizes. The margin is for the noise of a single run.
      return [
        ...compare("time beyond the traffic, ns a sample", medians("write_ns"), [[many, few, { most: 1.25 }]]),
        ...compare("report, ns a sample", medians("read_ns"), [[many, few]]),
        ...memory,
      ];
    },
  };
}

export const binarySamples: Case = samplesAs("binary");
export const textSamples: Case = samplesAs("text");
