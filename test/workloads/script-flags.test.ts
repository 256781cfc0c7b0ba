// What the scripts send. A copy of workloads/ outside the package uses the distbench on PATH, which here only echoes.
import { cpSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { checkSequence } from "../../src/config/check.js";
import { parseText } from "../../src/schema/text/read.js";
import { ROOT, scratch, startProgram } from "../support/cli.js";

async function script(name, args = [], variables = {}) {
  const directory = scratch();
  cpSync(join(ROOT, "workloads"), join(directory, "my workloads"), { recursive: true });
  symlinkSync(join(directory, "my workloads", name), join(directory, "link"));
  writeFileSync(join(directory, "distbench"), `#!/bin/sh\nprintf '%s\\n' "$@" >&2; cat; exit 7\n`, { mode: 0o755 });
  const env = { PATH: directory + delimiter + process.env.PATH, ...variables };
  return startProgram(join(directory, "link"), args, { env, cwd: directory }).done;
}

async function sent(...call) {
  const { code, stdout, stderr } = await script(...call);
  expect(code).toBe(7);
  const sequence = parseText("TestSequence", stdout, "stdin").message;
  const [test] = sequence.tests;
  return { sequence, test, loop: test.actions[0].iterations, args: stderr.trimEnd().split("\n") };
}

test.each([
  ["client_server_rpc_pattern.sh", "-c 2 -i 3", [2, 3]],
  ["simple_client_server_rpc_pattern.sh", "-t 1", [1, 1]],
  ["clique_rpc_pattern.sh", "-n 010", [10]],
  ["multi_level_rpc_pattern.sh", "-r 2 -l 4", [1, 2, 4]],
  ["tripartite_rpc_pattern.sh", "-c 2 -i 3 -l 4", [2, 3, 4]],
  ["tripartite_rpc_pattern.sh", "-r 5", [1, 1, 5]],
  ["test_stochastic.sh", "-c 2 -i 6", [2, 6]],
  ["simple_test.sh", "-p grpc_js", [1, 1, 3]],
])("%s %s sends a valid test of that size", async (name, args, counts) => {
  const { sequence, test } = await sent(name, args.split(" "));
  expect(test.services.map(({ count }) => count)).toEqual(counts);
  expect(checkSequence(sequence)).toEqual([]);
});

test("the client makes 100 calls, unless it is given a time", async () => {
  const name = "client_server_rpc_pattern.sh";
  expect((await sent(name)).loop).toEqual({ max_iteration_count: 100, stages: [] });
  expect((await sent(name, [], { TIME_SECONDS: "4" })).loop).toEqual({
    max_duration_us: 4_000_000,
    max_parallel_iterations: 100n,
    stages: [],
  });
  expect((await sent(name, ["-t", "2148"], { TIME_SECONDS: "4" })).loop.max_duration_s).toBe(2148n);
});

test("the clique runs for 10 s, and nosync means constant", async () => {
  const { loop, args } = await sent("clique_rpc_pattern.sh", ["-m", "nosync"], { DISTBENCH_PORT: "1234" });
  expect(loop).toMatchObject({ max_duration_us: 10_000_000, open_loop_interval_distribution: "constant" });
  expect(args).toEqual([
    "run_tests",
    "--test_sequencer=localhost:1234",
    "--outfile=",
    "--binary_output",
    "--max_test_duration=110s",
  ]);
});

test("text stays text", async () => {
  const odd = '"} $(exit 1) `x` \\ & *';
  const flags = ["-p", `${odd}\n`, "-o", odd, "-s", odd];
  const { test, loop, args } = await sent("multi_level_rpc_pattern.sh", flags, { QPS: "3" });
  expect(test).toMatchObject({ default_protocol: `${odd}\n`, name: `multi_level_rpc;qps=3;proto=${odd}\n;scale=3` });
  expect(loop.open_loop_interval_ns).toBe(333_333_333n);
  expect(args.slice(1, 3)).toEqual([`--test_sequencer=${odd}`, `--outfile=${odd}`]);
});

test.each([
  ["clique_rpc_pattern.sh", ["-n", "1"], {}, '-n takes a whole number from 2 to 1000000000, not "1"'],
  ["clique_rpc_pattern.sh", ["-t", "1+1"], {}, "-t takes a whole number"],
  ["clique_rpc_pattern.sh", [], { TIME_SECONDS: "3s" }, "TIME_SECONDS takes a whole number"],
  ["multi_level_rpc_pattern.sh", [], { QPS: "0" }, "QPS takes a whole number"],
  ["test_stochastic.sh", ["-c", "18446744073709551617"], {}, "-c takes a whole number"],
  ["test_stochastic.sh", ["-t", "5"], {}, "Unknown flag -t"],
  ["simple_test.sh", ["-s"], {}, "-s needs a value"],
  ["simple_test.sh", ["host:1"], {}, 'Unexpected argument "host:1"'],
])("%s %j %j is refused", async (name, args, variables, message) => {
  const result = await script(name, args, variables);
  expect(result).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining(message) });
});

test.each(["-h", "--help", "-?"])("%s prints the usage", async (flag) => {
  const result = await script("clique_rpc_pattern.sh", [flag]);
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("-n COUNT") });
});
