// Whether a modelled link does what it was told.
import { alternate, type Case } from "../harness/case.js";
import { startCluster } from "../harness/cluster.js";
import { expectWhole, readBack, type Speed, speedOf } from "../harness/results.js";
import type { Row } from "../harness/rows.js";
import { clientServer, closedLoop, type Sizes, USUAL_SIZES } from "../harness/traffic.js";

const MBPS = 100;
const BULK: Sizes = { ...USUAL_SIZES, reply: 32 * 1024 };
const DELAYS = 'impairments { service: "client" latency_ms: 20 } impairments { service: "server" latency_ms: 10 }';
const LIMIT: string = `impairments { service: "server" bandwidth_mbps: ${MBPS} }`;

function accuracy(figure: string, value: number, asked: number): Row {
  return { figure, of: "measured", value, beside: { name: "asked", value: asked }, target: { least: 0.9, most: 1.1 } };
}

export const impairments: Case = {
  name: "impairments",
  summary: "20 ms on the client plus 10 ms on the server, and a limit of 100 Mbit/s; one round",
  async run(context) {
    const cluster = await startCluster(context, "grpc", { nodes: 2 });
    const measure = async (sizes: Sizes, link: string): Promise<Speed> => {
      const { query } = await readBack(await cluster.submit(clientServer("grpc", sizes, closedLoop(context, 4), link)));
      expectWhole(query, sizes);
      return speedOf(query);
    };
    const medians = await alternate(
      { ...context, rounds: 1 },
      {
        plain: () => measure(USUAL_SIZES, ""),
        delayed: () => measure(USUAL_SIZES, DELAYS),
        limited: () => measure(BULK, LIMIT),
      },
    );
    const of = (figure: keyof Speed, contender: string): number => medians(figure).get(contender) ?? Number.NaN;
    return [
      accuracy("added to the median, ms", (of("p50_us", "delayed") - of("p50_us", "plain")) / 1000, 30),
      accuracy("Mbit/s", (of("rate", "limited") * BULK.reply * 8) / 1e6, MBPS),
    ];
  },
};
