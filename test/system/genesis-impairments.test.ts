import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { analyse } from "../../src/results/analysis.js";
import { readResultFile } from "../../src/results/files/read.js";
import { MAIN, ROOT, scratch, startProgram } from "../support/cli.js";
import { usePodman } from "../support/podman.js";

vi.setConfig({ testTimeout: 240_000 });
const { run, leftovers } = usePodman();

const EXAMPLE = join(ROOT, "workloads/web_server.genesis.yml");

const link = (name, impairments) =>
  `{ name: ${name}, resources: { networks: [{ name: net, ${impairments} }, { name: control }] } }`;

// Each service runs what a task sends to its port 1, so the figures are those between two services.
const FILE = `
services:
  - name: host
    image: busybox
    script:
      inline: |
        trap exit TERM
        head -c 2500000 /dev/zero > /tmp/big
        httpd -h /tmp
        nc -ll -p 1 -e sh & wait
task-runners:
  - name: tell
    image: busybox
    script:
      inline: |
        eval at=\\$$1_SERVICE0_CONTROL
        until echo "$2; exit" | nc $at 1; do sleep 0.1; done
tests:
  - name: links
    system:
      - { name: a, type: host, resources: { networks: [{ name: net }, { name: control }] } }
      - { name: b, type: host, resources: { networks: [{ name: net }, { name: control }] } }
    phases:
${[
  ["plain", "", "", ["A", "ping -c 20 -A $B_SERVICE0_NET"]],
  ["latency", "latency: 100ms", "latency: 50000 us", ["A", "ping -c 10 -A $B_SERVICE0_NET"]],
  [
    "bandwidth",
    "latency: none, bandwidth: 1 Mbyte",
    "latency: 0",
    ["A", "time wget -qO /dev/null $B_SERVICE0_NET/big 2>&1"],
  ],
  ["sending", "", "latency: 5", ["B", "time wget -qO /dev/null $A_SERVICE0_NET/big 2>&1"]],
  ["loss", "bandwidth: none", "latency: 0, packet-loss: 20%", ["A", "ping -q -c 1000 -i 0.002 -W 1 $B_SERVICE0_NET"]],
  ["cut", "bandwidth: 0", "packet-loss: 0", ["B", "ping -q -c 3 -i 0.1 -W 1 $A_SERVICE0_NET"]],
  ["mended", "bandwidth: default", "", ["A", "ping -c 20 -A $B_SERVICE0_NET"]],
]
  .map(
    ([name, a, b, args]) => `
      - name: ${name}
        system: [${link("a", a)}, ${link("b", b)}]
        tasks: [{ type: tell, args: ${JSON.stringify(args)}, timeout: 40 }]`,
  )
  .join("")}
`;

test("holds latency, bandwidth and loss between two containers, and takes them away again", async () => {
  const { done, read } = run({ text: FILE });
  const { code, stdout, stderr } = await done;
  expect(code, stdout + stderr).toBe(0);
  const figure = (task, pattern) => Number(pattern.exec(read(`logs/1-links/tell-task${task}.log`))?.[1]);
  const leastMs = (task) => figure(task, /min\/avg\/max = ([\d.]+)/);
  const lossPercent = (task) => figure(task, /(\d+)% packet loss/);
  const megabits = (task) => 20 / figure(task, /real\s+0m ([\d.]+)s/);
  const measured = {
    ms: [0, 1, 6].map(leastMs),
    megabits: [2, 3].map(megabits),
    loss: [0, 1, 4, 5, 6].map(lossPercent),
  };

  expect(Math.max(leastMs(0), leastMs(6))).toBeLessThan(5);
  expect(leastMs(1)).toBeGreaterThanOrEqual(150);
  expect(leastMs(1)).toBeLessThan(165);
  // The limit counts headers too, which take 4.4% of it.
  for (const rate of measured.megabits) {
    expect(rate).toBeLessThan(8);
    expect(rate).toBeGreaterThan(6.4);
  }
  // Five standard deviations.
  expect(Math.abs(lossPercent(4) - 20)).toBeLessThan(7);
  expect([0, 1, 5, 6].map(lossPercent)).toEqual([0, 0, 100, 0]);
  expect(leftovers()).toEqual([]);
});

test("the example shows what a bad network does to a web server", async () => {
  const flags = ["--outfile=results.pb", "--html=report.html"];
  const { done, cwd, read } = run({ path: EXAMPLE, flags });
  const { code, stdout, stderr } = await done;
  expect(code, stdout + stderr).toBe(0);
  expect(stdout.match(/task load +passed .* page: 80 ok, 0 failed, p50 /g)).toHaveLength(2);
  const tests = (await readResultFile(join(cwd, "results.pb"))).map((result) => analyse(result));
  expect(tests.map(({ labels }) => Object.fromEntries(labels))).toEqual(
    ["healthy", "degraded"].map((phase) => ({ test: "web-server", phase, task: "load" })),
  );
  const [healthy, degraded] = tests.map(({ rpcs }) => rpcs[0].latency);
  expect(healthy.percentile(1)).toBeLessThan(50e6);
  // One delay to connect, and one for the request.
  expect(degraded.percentile(1)).toBeGreaterThan(100e6);
  expect(read("logs/1-web-server/load.2.log")).toContain("RPC latency summary:");
  expect(read("report.html").split("<b>degraded</b>")[1].includes("page.p50 &#60; 1s")).toBe(true);
  expect(leftovers()).toEqual([]);
});

test("a Distbench task fails with its assertion, and is stopped at its time-out", async () => {
  const load = (name, iterations) => `
name: ${name}
services: [{ name: c, count: 1 }, { name: s, addresses: ["http://\${WEB_SERVICE0_DEFAULT}"] }]
rpc_descriptions: [{ name: get, client: c, server: s, accept_any_status: true, http: { body_file: body.txt } }]
actions: [{ name: a, rpc_name: get, iterations: { open_loop_interval_ns: 100000000, max_iteration_count: ${iterations} } }]
action_lists: [{ name: c, action_names: [a] }]
assertions: ["p50 < 10ms"]`;
  const { code, stdout, stderr } = await run({
    files: { "loads/short.yaml": load("short", 5), "loads/long.yaml": load("long", 600), "loads/body.txt": "hello" },
    text: `
services: [{ name: web, image: busybox, args: [httpd, -f] }]
task-runners:
  - { name: short, distbench: { source-path: loads/short.yaml } }
  - { name: long, distbench: { source-path: loads/long.yaml } }
tests:
  - name: t
    system: [{ type: web, resources: { networks: [{ name: default, latency: 20 }] } }]
    phases: [{ name: p, tasks: [{ type: short }, { type: long, timeout: 3 }] }]
`,
  }).done;
  expect(code, stdout + stderr).toBe(2);
  expect(stdout).toMatch(/task short +failed .* p50 < 10ms: measured \d/);
  expect(stdout).toMatch(/task long +timeout .* still running after 3 s/);
  expect(leftovers()).toEqual([]);
});

test("names the lack of root before anything starts", async () => {
  const command = [process.execPath, MAIN, "run", EXAMPLE, "--container_engine=false"];
  const { code, stderr } = await startProgram("unshare", ["--user", ...command], { cwd: scratch() }).done;
  expect(code).toBe(1);
  expect(stderr).toMatch(/^Bandwidth, latency and packet loss need Linux and root\..*\n.*"false info" fails/s);
});
