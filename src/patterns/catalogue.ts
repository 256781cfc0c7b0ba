import { DRIVERS } from "./driver-options.js";
import type { Defaults } from "./parameters.js";
import { clientServer } from "./traffic/client-server.js";
import { homaCpNode } from "./traffic/homa-cp-node.js";
import { multiLevel, variableResponseMultiLevel } from "./traffic/multi-level.js";
import type { Pattern } from "./traffic/pattern.js";
import { clique, rectangular } from "./traffic/peers.js";
import { tripartite } from "./traffic/tripartite.js";

const HELP_WIDTH: number = 100;

export const PATTERNS: Readonly<Record<string, Pattern>> = {
  client_server: clientServer,
  clique,
  rectangular,
  tripartite,
  multi_level_rpc: multiLevel,
  variable_response_multi_level_rpc: variableResponseMultiLevel,
  homa_cp_node: homaCpNode,
};

/** The parameters that go with every pattern and driver. */
export const COMMON_DEFAULTS: Defaults = { test_duration: "30", ip_version: "", extra_test_contents: "" };

function listDefaults(defaults: Defaults): string[] {
  const lines: string[] = [];
  for (const [name, value] of Object.entries(defaults)) {
    const word = value === "" ? name : `${name}=${value}`;
    const last = lines.at(-1);
    if (last === undefined || last.length + word.length >= HELP_WIDTH) lines.push(`      ${word}`);
    else lines[lines.length - 1] = `${last} ${word}`;
  }
  return lines;
}

/** The patterns and drivers with their parameters, for --help. */
export function describePatterns(): string {
  return [
    "Patterns, with their parameters and defaults. Join the parts with colons: clique:node_count=5:test_duration=3",
    ...Object.entries(PATTERNS).flatMap(([name, { summary, defaults }]) => [
      `  ${name}: ${summary}`,
      ...listDefaults(defaults),
    ]),
    "",
    "Drivers (grpc unless one is named, as in clique:tcp):",
    ...Object.entries(DRIVERS).flatMap(([name, { defaults }]) => [`  ${name}`, ...listDefaults(defaults)]),
    "",
    "With any pattern:",
    "  test_duration=SECONDS       how long the traffic lasts (30)",
    "  ipv4, ipv6                  the address family of the traffic",
    "  extra_test_contents=TEXT    more fields for the test, in text format",
    "  'KEY=<FILE'                 reads a value from a file",
  ].join("\n");
}
