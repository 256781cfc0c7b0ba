// Debian's podman, with a store, settings and an image of the tests' own. Nothing is pulled.
import { execFileSync } from "node:child_process";
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { scratch, start } from "./cli.js";

export const IMAGE = "docker.io/library/busybox:latest";

const output = (program, args, options = {}) =>
  execFileSync(program, args, { encoding: "utf8", stdio: "pipe", ...options }).trim();

/** Sets podman up for the tests of one file. */
export function usePodman() {
  let home = "";
  const env = { ...process.env, NO_COLOR: "1" };
  const podman = (...args) => output("podman", args, { env });

  beforeAll(() => {
    home = mkdtempSync(join(tmpdir(), "distbench-podman-"));
    const settings = {
      // Podman's own limits can be above those of the machine, which no container may raise.
      CONTAINERS_CONF: `[containers]
default_ulimits = ["nofile=1024:1024", "nproc=4096:4096"]
[network]
network_backend = "netavark"
network_config_dir = "${home}/networks"
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "none"
tmp_dir = "${home}/state"
`,
      CONTAINERS_STORAGE_CONF: `[storage]\ndriver = "overlay"\ngraphroot = "${home}/store"\nrunroot = "${home}/run"\n`,
    };
    for (const [name, text] of Object.entries(settings)) {
      env[name] = join(home, name);
      writeFileSync(env[name], text);
    }
    env.TMPDIR = join(home, "tmp");
    for (const directory of ["tmp", "image/bin", "image/tmp"]) mkdirSync(join(home, directory), { recursive: true });
    copyFileSync("/bin/busybox", join(home, "image/bin/busybox"));
    for (const applet of output("/bin/busybox", ["--list"]).split("\n")) {
      if (applet !== "busybox") symlinkSync("busybox", join(home, "image/bin", applet));
    }
    output("tar", ["-C", join(home, "image"), "-cf", join(home, "image.tar"), "."]);
    podman("import", join(home, "image.tar"), IMAGE);
  });

  afterAll(() => {
    podman("rm", "--all", "--force", "--time=0");
    if (readFileSync("/proc/mounts", "utf8").includes(` ${home}/store/overlay `))
      output("umount", [`${home}/store/overlay`]);
    rmSync(home, { recursive: true, force: true });
  });

  return {
    podman,

    /** Starts "distbench run" on a file, or on a text that is saved with `files` beside it. */
    run({ path = "genesis.yml", text = undefined, files = {}, flags = [], variables = {} }) {
      const cwd = scratch();
      for (const [name, content] of Object.entries(text ? { [path]: text, ...files } : {})) {
        mkdirSync(dirname(join(cwd, name)), { recursive: true });
        writeFileSync(join(cwd, name), content);
      }
      const args = ["run", path, "--internal_networks", "--container_engine=podman", "--log_dir=logs", ...flags];
      const read = (name) => readFileSync(join(cwd, name), "utf8");
      return { ...start(args, { cwd, env: { ...env, ...variables } }), cwd, read };
    },

    /** All that runs have left behind. */
    leftovers: () =>
      [
        podman("ps", "--all", "--format={{.Names}}"),
        podman("network", "ls", "--quiet", "--filter=label=distbench.run"),
        podman("volume", "ls", "--quiet"),
        output("ip", ["route", "show", "type", "unreachable"]).match(/.*metric \d{9}/g) ?? [],
        readdirSync("/sys/class/net").filter((name) => /^db[0-9a-f]{8}/.test(name)),
        readdirSync(env.TMPDIR).filter((name) => name.startsWith("distbench-")),
      ]
        .flat()
        .filter(Boolean),
  };
}
