// The containers of the Kubernetes manifests, without Kubernetes: their arguments, each as the first process of a host.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseAllDocuments } from "yaml";
import { distbench, MAIN } from "../support/cli.js";
import { clientServer } from "../support/cluster.js";
import { fileWith, statusOf } from "../support/hosts.js";
import { sharedNetwork } from "../support/namespaces.js";

const { hosts, directory } = sharedNetwork(["distbench-sequencer", "distbench-node-0", "distbench-node-1"]);
const [front, ...workers] = hosts;

/** What the kubelet asks: HealthCheckResponse { status: SERVING } is 0801. */
const PROBE = `import grpc, sys
print(grpc.insecure_channel(sys.argv[1], [("grpc.enable_http_proxy", 0)]).unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=20).hex())`;

test("the pods pass their probes, form a cluster, run a test and end at SIGTERM", async () => {
  const { stdout } = await distbench(["cluster", "kubernetes", "--image=distbench", "--nodes=2"]);
  const [secret, , sequencer, , nodes] = parseAllDocuments(stdout).map((document) => document.toJS());
  writeFileSync(join(directory, "token"), atob(secret.data.token));

  async function startPod(host, workload, fields) {
    const [{ args, env = [], volumeMounts, readinessProbe }] = workload.spec.template.spec.containers;
    const values = Object.fromEntries(env.map(({ name, valueFrom }) => [name, fields[valueFrom.fieldRef.fieldPath]]));
    const expanded = args.map((arg) =>
      arg.replace(/\$\((\w+)\)/g, (_all, name) => values[name]).replace(volumeMounts[0].mountPath, directory),
    );
    const pod = host.start("unshare", ["--pid", "--fork", "--kill-child", process.execPath, MAIN, ...expanded]);
    await pod.printed(/Listening on/);
    const probe = await host.start("/usr/bin/python3", ["-c", PROBE, `${host.ipv4}:${readinessProbe.grpc.port}`]).done;
    expect(probe.stdout, probe.stderr).toBe("0801\n");
    return pod;
  }
  // The nodes first: Kubernetes starts pods in any order.
  const pods = await Promise.all(
    workers.map((host, index) =>
      startPod(host, nodes, { "metadata.labels['apps.kubernetes.io/pod-index']": index, "spec.nodeName": `m${index}` }),
    ),
  );
  const sequencerPod = await startPod(front, sequencer, {});
  for (const pod of pods) await pod.printed(/Registered as/);

  const flags = ["--test_sequencer=localhost:10000", `--token_file=${join(directory, "token")}`];
  const status = await statusOf(front.distbench, flags);
  expect(status.nodes[1]).toMatchObject({ alias: "node1", hostname: "distbench-node-1", healthy: true });
  expect(status.nodes[1].attributes).toContainEqual({ name: "host", value: "m1" });
  const { code, stderr } = await front.distbench(["run", fileWith(`tests { ${clientServer()} }`), ...flags]).done;
  expect(code, stderr).toBe(0);

  for (const { pid } of hosts.flatMap((host) => host.processes(/^\S*node .*main\.js/))) process.kill(pid, "SIGTERM");
  for (const pod of pods) expect((await pod.done).code).toBe(0);
  await sequencerPod.done;
});
