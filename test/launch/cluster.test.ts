// Real processes on loopback. A script stands in for ssh, which the system tests have.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { join as quoteAll } from "shlex";
import { expect, onTestFinished, test } from "vitest";
import { formatReport } from "../../src/launch/remote/protocol.js";
import { makeCertificates } from "../support/certificates.js";
import { distbench, MAIN, ROOT, scratch, start } from "../support/cli.js";
import { clientServer, LOOPBACK, startSequencer, whileRunning } from "../support/cluster.js";
import { FOR_A_MINUTE, fileWith, flagsToUse, savedIn, statusOf } from "../support/hosts.js";

/** `script` runs in place of ssh, with the remote command in $remote. */
function overSsh(script = 'eval "exec $remote"') {
  const ssh = fileWith(`for remote; do :; done\n${script}\n`, "ssh");
  const remote = quoteAll([process.execPath, MAIN]);
  return [`--ssh_command=${quoteAll(["sh", ssh])}`, `--remote_command=${remote}`, ...LOOPBACK];
}

test("run --hosts gives the hosts the test's attributes and the driver modules", async () => {
  const more = `
    protocol_driver_options { name: "it" protocol_name: "unix" } default_protocol: "it"
    service_constraints { key: "server/1" value { constraint_sets { constraints {
      attribute_name: "rack" relation: EQUAL string_values: "it's $HOME" } } } }`;
  const outfile = join(scratch(), "r.pb");
  const { code, stderr } = await distbench([
    "run",
    fileWith(`tests { ${clientServer({ servers: 2, more })} }`),
    "--hosts=a,b",
    `--driver_module=${join(ROOT, "examples/unix-socket-driver.mjs")}`,
    `--outfile=${outfile}`,
    ...overSsh('printf Welcome; eval "exec $remote"'),
  ]);
  expect(code, stderr).toBe(0);
  expect((await savedIn(outfile))[0].calls).toEqual({ query: 10 });
});

async function httpServer() {
  const server = createServer((_request, response) => response.end()).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  return server.address().port;
}

const callsTo = (port) =>
  fileWith(`tests {
    services { name: "client" count: 1 }
    services { name: "shop" addresses: "http://127.0.0.1:${port}" }
    rpc_descriptions { name: "get" client: "client" server: "shop" http {} }
    actions { name: "ask" rpc_name: "get" }
    action_lists { name: "client" action_names: "ask" } }`);

test("the hosts get the TLS files, and may call the test's own targets and the allowed ones, but no others", async () => {
  const ports = [await httpServer(), await httpServer(), await httpServer()];
  const tls = Object.entries(await makeCertificates()).map(([name, pem]) => `--tls_${name}=${fileWith(pem)}`);
  const allowed = `--allow_target=http://127.0.0.1:${ports[1]}`;
  const cluster = start(["cluster", callsTo(ports[0]), "--hosts=a", allowed, ...tls, ...overSsh()]);
  const flags = await flagsToUse(cluster);
  const tests = fileWith(ports.map((port) => readFileSync(callsTo(port), "utf8")).join("\n"));
  const outfile = join(scratch(), "r.pb");
  const [secure, plain] = await Promise.all([
    distbench(["run", tests, `--outfile=${outfile}`, ...flags, tls[0]]),
    distbench(["status", ...flags]),
  ]);
  expect(secure.stderr).toMatch(/Test 3 of 3 failed: .*may not send to/);
  expect((await savedIn(outfile)).map(({ calls }) => calls.get)).toEqual([1, 1]);
  expect(plain.stderr).toContain("Cannot reach a sequencer");
  cluster.child.kill("SIGTERM");
  await cluster.done;
});

test("a port in use names this command's flag", async () => {
  const { stderr } = await distbench([
    "cluster",
    "--nodes=1",
    "--prefer_ipv4",
    `--sequencer_port=${await httpServer()}`,
  ]);
  expect(stderr).toContain("Choose another with --sequencer_port");
});

test.each([
  [`printf '%s' '${formatReport({ greeting: { version: "0.0.1" } })}'; cat >&2`, /^a: It has distbench 0\.0\.1, and/],
  [`echo "ERROR: Unknown command line flag 'launched'" >&2; exit 1`, /^a: Its distbench is the C\+\+ program/],
  ["printf 'no\\033[2J'", /ended there without starting a node.*\n {2}\| no\\u001b\[2J/],
])("a host that does %j is explained, and gets no token", async (script, message) => {
  const env = { ...process.env, DISTBENCH_TOKEN: "my-token" };
  const { code, stderr } = await distbench(["cluster", "--hosts=a", ...overSsh(`echo $DISTBENCH_TOKEN; ${script}`)], {
    env,
  });
  expect(stderr).toMatch(message);
  expect(stderr).not.toContain("my-token");
  expect(code).toBe(1);
});

test("a missing ssh is explained", async () => {
  const { code, stderr } = await distbench(["cluster", "--hosts=a", "--ssh_command=/none/ssh", ...LOOPBACK]);
  expect(stderr).toMatch(/^a: Cannot run "\/none\/ssh": there is no such program/);
  expect(code).toBe(1);
});

test("a host whose process dies gets a new one", async () => {
  const pidFile = join(scratch(), "pid");
  const cluster = start(["cluster", "--hosts=a", ...overSsh(`echo $$ >'${pidFile}'; eval "exec $remote"`)]);
  const flags = await flagsToUse(cluster);
  process.kill(Number(readFileSync(pidFile, "utf8")), "SIGKILL");
  await cluster.printed(/a: Trying again\.[\s\S]*node0 .* has joined/);
  expect((await statusOf(start, flags)).nodes).toMatchObject([{ alias: "node0", healthy: true }]);
  cluster.child.kill("SIGTERM");
  await cluster.done;
  expect(() => process.kill(Number(readFileSync(pidFile, "utf8")), 0)).toThrow("ESRCH");
});

test("a host gives up on a launcher that has fallen silent", async () => {
  const { address } = await startSequencer();
  const settings = { controlDevice: "lo", preferIpv4: true, security: { tls: {} }, driverModules: [] };
  const sequencerPort = Number(address.split(":")[1]);
  const shares = [[{ id: 3, attributes: [] }]];
  const host = spawn(process.execPath, [MAIN, "node_manager", "--launched"]);
  onTestFinished(() => void host.kill("SIGKILL"));
  host.stdin.write(
    `${JSON.stringify({ sequencerHosts: ["127.0.0.1"], sequencerPort, settings, shares, patienceMs: 500 })}\n`,
  );
  const [code, signal] = await once(host, "exit");
  expect(code === 0 || signal === "SIGKILL").toBe(true);
});

test("a local cluster says how to use it, and at Ctrl-C hands over what was measured", async () => {
  const cluster = start(["cluster", "--nodes=2", "--max_processes=1", "--prefer_ipv4"]);
  const [sequencerFlag, tokenFlag] = await flagsToUse(cluster);
  const [address, tokenFile] = [sequencerFlag, tokenFlag].map((flag) => flag.split("=")[1]);
  expect(address).toMatch(/^127\.0\.0\.1:/);
  expect(statSync(tokenFile).mode & 0o777).toBe(0o600);

  const security = { token: readFileSync(tokenFile, "utf8").trim(), tls: {} };
  const { outcomes } = await whileRunning(address, `tests { ${clientServer({ iterations: FOR_A_MINUTE })} }`, {
    security,
  });
  cluster.child.kill("SIGINT");
  const [{ result, error }] = await outcomes;
  expect(error).toBe("The sequencer was shut down.");
  expect(result.blocks).not.toEqual([]);
  expect((await cluster.done).code).toBe(130);
  expect(existsSync(tokenFile)).toBe(false);
});
