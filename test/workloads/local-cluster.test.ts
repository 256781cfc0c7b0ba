// The scripts and test_builder -s, against the cluster that start_distbench_localhost.sh starts.
import { readdirSync, readFileSync, statSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { decode } from "../../src/schema/binary.js";
import { distbench, ROOT, scratch, startProgram } from "../support/cli.js";

function startCluster(...args) {
  const temporary = scratch();
  const env = { ...process.env, TMPDIR: temporary };
  const cluster = startProgram(join(ROOT, "start_distbench_localhost.sh"), args, { env, cwd: temporary });
  // These hooks run last first, so the script can end its children before it is killed.
  onTestFinished(async () => {
    cluster.child.kill("SIGTERM");
    await cluster.done;
  });
  return { ...cluster, temporary };
}

const addressOf = async (cluster) => (await cluster.printed(/running at (\S+) /))[1];
const counts = (text) => Object.fromEntries([...text.matchAll(/^ +(\w+): N: (\d+)/gm)].map(([, rpc, n]) => [rpc, +n]));

test("the scripts give the documented counts, and an interrupt leaves nothing", async () => {
  const cluster = startCluster("-P", "0", "-n", "3");
  const address = await addressOf(cluster);
  const [, host, port] = /^(127\.0\.0\.1):(\d+)$/.exec(address);
  const cwd = scratch();
  const env = { PATH: process.env.PATH, DISTBENCH_PORT: port };
  async function run(name, ...args) {
    const { code, stdout, stderr } = await startProgram(join(ROOT, "workloads", name), args, { cwd, env }).done;
    expect(code, stderr).toBe(0);
    return counts(stdout);
  }
  expect(await run("client_server_rpc_pattern.sh", "-o", "my results")).toEqual({ client_server_rpc: 100 });
  expect(decode("TestSequenceResults", readFileSync(join(cwd, "my results"))).test_results).toHaveLength(1);
  expect(await run("tripartite_rpc_pattern.sh", "-s", address)).toEqual({
    client_index_rpc: 10,
    client_result_rpc: 10,
  });

  cluster.child.kill("SIGINT");
  expect((await cluster.done).code).toBe(130);
  expect(readdirSync(cluster.temporary)).toEqual([]);
  const refusal = await new Promise((resolve) => connect(+port, host).on("error", resolve).on("connect", resolve));
  expect(refusal).toMatchObject({ code: "ECONNREFUSED" });
});

test("a port that is taken gives exit code 3", async () => {
  const server = createServer();
  onTestFinished(() => void server.close());
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  const result = await startCluster("-P", `${port}`).done;
  expect(result).toMatchObject({ code: 3, stdout: "", stderr: expect.stringContaining("did not start") });
});

test("test_builder -s stops at a failure, and resumes, on nodes in processes of their own", async () => {
  const address = await addressOf(startCluster("-P", "0", "-n", "2", "-d"));
  const directory = scratch();
  const builder = (...configs) =>
    distbench(["test_builder", "-s", address, "-o", directory, "-t", "1", "-c", "clique:node_count=2", ...configs]);
  const results = () => readdirSync(directory).filter((name) => name.endsWith("inline.pb.gz"));

  // The cluster is too small for the second test.
  expect((await builder("grpc", "node_count=3", "request_size=64")).code).toBe(1);
  expect(results()).toEqual(["clique_sync_burst_2x16000x1024x1024-grpc_polling_inline.pb.gz"]);
  const first = join(directory, results()[0]);
  const saved = decode("TestSequenceResults", gunzipSync(readFileSync(first)));
  expect(saved.test_results[0].traffic_config.attributes.config_label).toBe("grpc");
  const written = statSync(first).mtimeMs;

  expect(await builder("grpc", "request_size=64")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("[1/2] Skipping"),
  });
  expect(results()).toHaveLength(2);
  expect(statSync(first).mtimeMs).toBe(written);
});
