// The C++ program has no authentication and prefers outward addresses, so it runs only where there are none.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { networkInterfaces } from "node:os";

const RAISE_LOOPBACK = 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"';

export function hasOnlyLoopback(): boolean {
  return Object.values(networkInterfaces()).every((addresses) => addresses?.every(({ internal }) => internal));
}

/** Runs this command again in a network namespace of its own, and resolves to its exit code. */
export async function rerunInNamespace(): Promise<number> {
  const args = [...(process.getuid?.() === 0 ? [] : ["--map-root-user"]), "--net", "sh", "-c", RAISE_LOOPBACK, "sh"];
  const trial = spawnSync("unshare", [...args, "true"], { encoding: "utf8" });
  if (trial.status !== 0) {
    throw new Error(
      `--peer needs a network namespace, and none could be made: ${trial.error?.message ?? trial.stderr.trim()}\n` +
        "It takes Linux, unshare and ip, and root or user namespaces.",
    );
  }
  const child = spawn("unshare", [...args, ...process.argv], { stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  const [code] = (await once(child, "exit")) as [number | null];
  return code ?? 1;
}
