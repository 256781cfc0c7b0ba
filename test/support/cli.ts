import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const MAIN = join(ROOT, "dist/cli/main.js");

/** A directory that is removed when the current test ends. */
export function scratch() {
  const directory = mkdtempSync(join(tmpdir(), "distbench-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Starts a program, which is killed when the current test ends. */
export function startProgram(program, args, { input = "", ...options } = {}) {
  const child = spawn(program, args, options);
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  onTestFinished(() => void child.kill("SIGKILL"));
  const done = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => resolve({ code, signal, ...output }));
  });
  /** Resolves to the match once the program has printed `pattern`. */
  async function printed(pattern) {
    for (let ended = false; ; ) {
      const match = pattern.exec(output.stdout + output.stderr);
      if (match) return match;
      if (ended) throw new Error(`ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
      ended = await Promise.race([done.then(() => true), new Promise((resolve) => setTimeout(resolve, 20, false))]);
    }
  }
  return { child, output, done, printed };
}

export const start = (args, options) => startProgram(process.execPath, [MAIN, ...args], options);

/** Runs the built command to its end: `{ code, stdout, stderr }`. */
export const distbench = (args, options) => start(args, options).done;
