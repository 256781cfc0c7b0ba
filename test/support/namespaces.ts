// Hosts made of network namespaces on one bridge. Nothing joins them to this machine's own network.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { MAIN, startProgram } from "./cli.js";

const ip = (...args) => execFileSync("ip", args, { encoding: "utf8" });

/** Gives the host its name and its own /etc/hosts, and an empty /run for the daemons that insist on one. */
const ENTER = 'hostname "$1" && mount --bind "$2" /etc/hosts && mount -t tmpfs none /run && shift 2 && exec "$@"';

/** Waits for an assertion to hold. */
export const eventually = (read) => expect.poll(read, { timeout: 45_000, interval: 100 });

function hostOf(name, number, namespace, directory) {
  const enter = ["netns", "exec", namespace, "unshare", "--uts", "sh", "-c", ENTER, "sh", name];
  const inside = (...command) => [...enter, join(directory, "hosts"), ...command];
  const pids = () => spawnSync("ip", ["netns", "pids", namespace], { encoding: "utf8" }).stdout.match(/\d+/g) ?? [];
  const nft = (rules) => execFileSync("ip", ["netns", "exec", namespace, "nft", "-f", "-"], { input: rules });
  const host = {
    name,
    namespace,
    ipv4: `10.77.0.${number}`,
    ipv6: `fd00:77::${number}`,
    pids,
    /** These end with the current test. */
    start: (program, args, options) => startProgram("ip", inside(program, ...args), options),
    distbench: (args, options) => host.start(process.execPath, [MAIN, ...args], options),
    /** This lasts as long as the network, and writes to the network's log. */
    daemon(command, env) {
      const log = openSync(join(directory, "log"), "a");
      spawn("ip", inside(...command), { stdio: ["ignore", log, log], cwd: directory, env });
      closeSync(log);
    },
    run: (command, env) => spawnSync("ip", inside(...command), { encoding: "utf8", env }),
    /** The processes on this host whose command line matches. */
    processes: (pattern = /./) =>
      pids().flatMap((pid) => {
        try {
          const [command, environment] = ["cmdline", "environ"].map((file) =>
            readFileSync(`/proc/${pid}/${file}`, "utf8").replaceAll("\0", " "),
          );
          return pattern.test(command) ? [{ pid: Number(pid), command, environment }] : [];
        } catch {
          return [];
        }
      }),
    /** Drops the packets that match, both ways, until the returned function is called or the test ends. */
    drop(match = 'meta iifname "eth0"', outgoing = 'meta oifname "eth0"') {
      nft(`table inet cut {
        chain in { type filter hook input priority 0; ${match} drop; }
        chain out { type filter hook output priority 0; ${outgoing && `${outgoing} drop;`} }
      }`);
      const mend = () => void nft("flush ruleset");
      onTestFinished(mend);
      return mend;
    },
  };
  return host;
}

/** A network for all the tests of a file. Each host has an IPv4 and an IPv6 address on eth0. */
export function sharedNetwork(names) {
  const directory = mkdtempSync(join(tmpdir(), "distbench-network-"));
  const prefix = `distbench-${directory.slice(-6)}`;
  const hosts = names.map((name, at) => hostOf(name, at + 1, `${prefix}-${name}`, directory));
  const bridge = `${prefix}-bridge`;

  beforeAll(() => {
    const lines = hosts.map(({ name, ipv4 }) => `${ipv4} ${name}\n`);
    writeFileSync(join(directory, "hosts"), `127.0.0.1 localhost\n${lines.join("")}`);
    ip("netns", "add", bridge);
    ip("-n", bridge, "link", "add", "br0", "up", "type", "bridge", "mcast_snooping", "0");
    for (const [at, { namespace, ipv4, ipv6 }] of hosts.entries()) {
      ip("netns", "add", namespace);
      ip("-n", bridge, "link", "add", `port${at}`, "type", "veth", "peer", "name", "eth0", "netns", namespace);
      ip("-n", bridge, "link", "set", `port${at}`, "master", "br0", "up");
      ip("-n", namespace, "address", "add", `${ipv4}/24`, "dev", "eth0");
      ip("-n", namespace, "address", "add", `${ipv6}/64`, "dev", "eth0", "nodad");
      for (const device of ["lo", "eth0"]) ip("-n", namespace, "link", "set", device, "up");
    }
  });

  afterAll(async () => {
    try {
      // Whatever runs in these namespaces was started by the tests, or by a daemon of theirs.
      for (let round = 0, pids = []; round < 100 && (round === 0 || pids.length > 0); round++) {
        pids = hosts.flatMap((host) => host.pids());
        for (const pid of pids) spawnSync("sh", ["-c", 'kill -KILL "$1"', "sh", pid]);
      }
    } finally {
      for (const name of [bridge, ...hosts.map(({ namespace }) => namespace)]) spawnSync("ip", ["netns", "del", name]);
      rmSync(directory, { recursive: true, force: true });
    }
  });

  const log = () => readFileSync(join(directory, "log"), "utf8");
  async function untilUp(daemon, isUp) {
    for (const endMs = Date.now() + 30_000; !isUp(); await sleep(100)) {
      if (Date.now() > endMs) throw new Error(`${daemon} did not come up:\n${log()}`);
    }
  }
  return { hosts, directory, log, untilUp };
}
