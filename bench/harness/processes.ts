// Starts programs, and sees to it that none outlives its case.
import { type ChildProcess, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { settlesWithin } from "../../dist/control/waiting.js";

/** A program and its first arguments. */
export type Command = readonly [string, ...string[]];

const START_MS = 300_000;
const RUN_MS = 1_800_000;
const KEPT_CHARACTERS: number = 1 << 20;
/** gRPC's libraries would obey a proxy even for loopback, and Node reads extra authorities at every start. */
const UNWANTED_VARIABLES = /^(\w+_proxy|DISTBENCH_TOKEN|NODE_EXTRA_CA_CERTS)$/i;

const running: Set<Child> = new Set();
const farewells: (() => Promise<void>)[] = [];

export function fromRoot(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}

export function ownProgram(name: string): Command {
  return [process.execPath, fromRoot(`build/programs/${name}.js`)];
}

export class Child {
  stdout = "";
  stderr = "";
  /** Resolves to how it failed, or to undefined after exit code 0. */
  readonly ended: Promise<string | undefined>;
  private readonly process: ChildProcess;
  private readonly label: string;

  constructor([program, ...first]: Command, args: readonly string[]) {
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !UNWANTED_VARIABLES.test(name)));
    this.process = spawn(program, [...first, ...args], { env, stdio: ["ignore", "pipe", "pipe"] });
    this.label = `${basename(first.at(-1) ?? program)} ${args[0] ?? ""}`;
    for (const stream of ["stdout", "stderr"] as const) {
      this.process[stream]?.setEncoding("utf8").on("data", (text: string) => {
        this[stream] += text;
        if (this[stream].length > 2 * KEPT_CHARACTERS) this[stream] = this[stream].slice(-KEPT_CHARACTERS);
      });
    }
    running.add(this);
    this.ended = new Promise<string | undefined>((resolve) => {
      this.process.on("error", (error) => resolve(error.message));
      this.process.on("close", (code, signal) => resolve(code === 0 ? undefined : (signal ?? `exit code ${code}`)));
    }).finally(() => running.delete(this));
  }

  /** Waits until its stderr has `count` matches, and gives the last one's first group. */
  async printed(pattern: RegExp, count: number = 1): Promise<string> {
    const found = new Promise<string>((resolve) => {
      const look = (): void => {
        const match = [...this.stderr.matchAll(new RegExp(pattern, `${pattern.flags}g`))][count - 1];
        if (match === undefined) return;
        this.process.stderr?.off("data", look);
        resolve(match[1] ?? "");
      };
      this.process.stderr?.on("data", look);
      look();
    });
    const first = Promise.race([found, this.ended.then(() => undefined)]);
    const group = (await settlesWithin(first, START_MS)) ? await first : undefined;
    if (group === undefined) throw this.failure("did not start");
    return group;
  }

  async succeeded(ms: number = RUN_MS): Promise<this> {
    if (!(await settlesWithin(this.ended, ms))) throw this.failure(`had not ended after ${ms / 1000} s`);
    const failure = await this.ended;
    if (failure !== undefined) throw this.failure(`ended with ${failure}`);
    return this;
  }

  /** Its greatest resident size so far. Linux only. */
  peakBytes(): number {
    return 1024 * numberIn(readFileSync(`/proc/${this.process.pid}/status`, "utf8"), /VmHWM:\s*(\d+) kB/);
  }

  kill(): void {
    this.process.kill("SIGKILL");
  }

  private failure(what: string): Error {
    return new Error(`${this.label} ${what}:\n${(this.stderr || this.stdout).slice(-2000).trim()}`);
  }
}

export function run(command: Command, args: readonly string[]): Promise<Child> {
  return new Child(command, args).succeeded();
}

/** The pattern's first group in a program's output. */
export function numberIn(text: string, pattern: RegExp): number {
  const value = Number(pattern.exec(text)?.[1]);
  if (Number.isNaN(value)) throw new Error(`Nothing like ${pattern} was printed:\n${text.slice(-2000)}`);
  return value;
}

/** For processes that have something to write before they end. */
export function beforeStopping(farewell: () => Promise<void>): void {
  farewells.push(farewell);
}

export function killAll(): void {
  for (const child of running) child.kill();
}

export async function stopAll(): Promise<void> {
  for (const farewell of farewells.splice(0)) await farewell().catch((error: Error) => console.error(error.message));
  killAll();
  await Promise.all([...running].map((child) => child.ended));
}
