import { fewOf, printable } from "../results/text.js";
import type { ClusterStatus, NodeStatus } from "../schema/generated.js";
import { table } from "./table.js";
import { formatDuration } from "./units.js";

const UPSTREAM = "C++ Distbench";

function rowOf({ alias = "", registration, problem, instances }: NodeStatus): string[] {
  const attributes = registration?.attributes.map(({ name, value }) => `${name}=${value}`) ?? [];
  return [
    alias,
    problem !== undefined ? "lost" : instances.length > 0 ? "busy" : "idle",
    `${registration?.hostname}:${registration?.control_port}`,
    registration?.software ?? UPSTREAM,
    attributes.join(" "),
    fewOf(instances),
  ];
}

export function statusText({ software = "", nodes, running, waiting = 0 }: ClusterStatus): string {
  const lost = nodes.filter(({ problem }) => problem !== undefined);
  const test =
    running === undefined
      ? "No test is running."
      : `Running test ${(running.index ?? 0) + 1} of ${running.count}${running.name ? `, ${running.name},` : ""} for ` +
        `${running.submitter}: ${running.phase}, ${formatDuration(Number(running.elapsed_ns))} so far.`;
  const header = ["node", "health", "host", "version", "attributes", "instances"];
  return [
    printable(`Sequencer: ${software}. Nodes: ${nodes.length - lost.length} usable, ${lost.length} lost.`),
    printable(test + (waiting > 0 ? ` Sequences waiting: ${waiting}.` : "")),
    ...(nodes.length > 0 ? ["", ...table([header, ...nodes.map(rowOf)], header.length)] : []),
    ...lost.map(({ alias, problem }) => printable(`${alias}: ${problem}.`)),
  ].join("\n");
}

export function statusJson({ software, nodes, running, waiting = 0 }: ClusterStatus): string {
  const view = {
    software,
    nodes: nodes.map(({ alias, registration, problem, instances }) => ({
      alias,
      healthy: problem === undefined,
      problem: problem ?? null,
      hostname: registration?.hostname,
      address: registration?.service_address,
      software: registration?.software ?? UPSTREAM,
      attributes: registration?.attributes,
      drivers: registration?.drivers,
      instances,
    })),
    running: running === undefined ? null : { ...running, elapsed_ns: Number(running.elapsed_ns) },
    waiting,
  };
  return JSON.stringify(view, undefined, 2);
}
