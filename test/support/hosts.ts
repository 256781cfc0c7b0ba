// What the tests of clusters on many hosts have in common.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { analyse } from "../../src/results/analysis.js";
import { readResultFile } from "../../src/results/files/read.js";
import { scratch } from "./cli.js";

export function fileWith(text, name = "test.textproto") {
  const path = join(scratch(), name);
  writeFileSync(path, text);
  return path;
}

/** A load balancer, two roots and three leaves. */
export function multiLevel({ iterations = "max_iteration_count: 40", more = "" } = {}) {
  return `tests {
    services { name: "load_balancer" count: 1 }
    services { name: "root" count: 2 }
    services { name: "leaf" count: 3 }
    action_lists { name: "load_balancer" action_names: "ask_root" }
    actions { name: "ask_root" rpc_name: "root_query" iterations { ${iterations} } }
    rpc_descriptions { name: "root_query" client: "load_balancer" server: "root" fanout_filter: "round_robin" }
    action_lists { name: "root_query" action_names: "ask_leaves" }
    actions { name: "ask_leaves" rpc_name: "leaf_query" }
    rpc_descriptions { name: "leaf_query" client: "root" server: "leaf" fanout_filter: "all" }
    action_lists { name: "leaf_query" }
    ${more}
  }`;
}

export const FOR_A_MINUTE = "open_loop_interval_ns: 20000000 max_duration_us: 60000000";

/** Each result of a file, with its successful calls by RPC and the host of each instance. */
export async function savedIn(path) {
  return (await readResultFile(path)).map((result) => {
    const endpoints = Object.entries(result.message.placement.service_endpoints);
    return {
      ...result.message,
      calls: Object.fromEntries(analyse(result).rpcs.map(({ name, ok }) => [name, ok])),
      hosts: Object.fromEntries(endpoints.map(([instance, { hostname }]) => [instance, hostname])),
    };
  });
}

/** Waits for `distbench cluster` to be up, and resolves to the flags that it says to use. */
export async function flagsToUse(cluster) {
  const [, flags] = await cluster.printed(/distbench status (.*)\n/);
  return flags.split(" ");
}

/** `distbench` starts the command, here or on some host. */
export async function statusOf(distbench, flags) {
  const { code, stdout, stderr } = await distbench(["status", "--format=json", ...flags]).done;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}
