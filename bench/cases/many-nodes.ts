// One sequencer and many light nodes. Each instance calls its neighbour in a ring.
import { alternate, type Case, type Context, expectCount, type Figures } from "../harness/case.js";
import { startCluster } from "../harness/cluster.js";
import { stopAll } from "../harness/processes.js";
import { readBack } from "../harness/results.js";
import { compare } from "../harness/rows.js";
import { peers } from "../harness/traffic.js";

const INSTANCES_PER_NODE = 10;
const NODES_PER_PROCESS = 100;
const CALLS_PER_INSTANCE = 10;

const FIGURES = {
  launch: "launch and registration, s",
  set_up: "submission to traffic, s",
  whole: "submission to result, s",
  sequencer: "sequencer, peak MB",
  nodes: "node processes together, peak MB",
} as const;
type Key = keyof typeof FIGURES;

function bundle(node: number): string {
  const names = Array.from({ length: INSTANCES_PER_NODE }, (_, at) => `peer/${node * INSTANCES_PER_NODE + at}`);
  return `node_service_bundles { key: "node${node}" value { services: ${JSON.stringify(names)} } }`;
}

async function measure(context: Context, nodes: number): Promise<Figures<Key>> {
  const cluster = await startCluster(context, "grpc", { nodes, nodesPerProcess: NODES_PER_PROCESS });
  const instances = nodes * INSTANCES_PER_NODE;
  const bundles = Array.from({ length: nodes }, (_, node) => bundle(node)).join("\n");
  const submitted = await cluster.submit(
    peers("grpc", instances, "ring_x", `max_iteration_count: ${CALLS_PER_INSTANCE}`, bundles),
  );
  const { test, query } = await readBack(submitted);
  expectCount("Nodes", test.nodes.length, nodes);
  expectCount("Pairs of instances", query.pairs.length, instances);
  expectCount("Calls", query.ok, instances * CALLS_PER_INSTANCE);
  const figures = {
    launch: cluster.startSeconds,
    set_up: (Number(test.startNs ?? Number.NaN) / 1e6 - submitted.startMs) / 1000,
    whole: submitted.seconds,
    sequencer: cluster.sequencer.peakBytes() / 1e6,
    nodes: cluster.nodes.reduce((sum, node) => sum + node.peakBytes(), 0) / 1e6,
  };
  await stopAll();
  return figures;
}

export const manyNodes: Case = {
  name: "many_nodes",
  summary: "Set-up time and memory at 100 and 1,000 nodes, with 10 instances each and 100 to a process; one round",
  async run(context) {
    const nodes = Math.ceil(100 * context.scale);
    const [few, many] = [`${nodes} nodes`, `${10 * nodes} nodes`];
    const medians = await alternate(
      { ...context, rounds: 1 },
      { [few]: () => measure(context, nodes), [many]: () => measure(context, 10 * nodes) },
    );
    return Object.entries(FIGURES).flatMap(([key, figure]) => compare(figure, medians(key as Key), [[many, few]]));
  },
};
