import { execFileSync } from "node:child_process";
import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openOutput, writeOutput } from "../../../src/results/files/output.js";
import { readResultFile } from "../../../src/results/files/read.js";
import { openResultFile } from "../../../src/results/files/write.js";
import { ROOT, scratch, startProgram } from "../../support/cli.js";
import { result } from "./examples.js";

const names = (results) => results.map(({ message }) => message.traffic_config.name);

test("leaves a file alone until it is saved, and then replaces it each time", async () => {
  const directory = scratch();
  const path = join(directory, "r.pb");
  writeFileSync(path, "old");
  chmodSync(path, 0o640);
  await (await openResultFile(path)).discard();
  const file = await openResultFile(path);
  expect([readdirSync(directory), readFileSync(path, "utf8")]).toEqual([["r.pb"], "old"]);
  await Promise.all([file.save([result("a")]), file.save([result("a"), result("b")]), file.discard()]);
  expect(names(await readResultFile(path))).toEqual(["a", "b"]);
  expect([readdirSync(directory), statSync(path).mode & 0o777]).toEqual([["r.pb"], 0o640]);
});

test.each(["r.txt", "r.txt.gz"])("a save of %s that fails loses nothing and leaves nothing", async (name) => {
  const directory = scratch();
  const file = await openResultFile(join(directory, name));
  await file.save([result("a")]);
  const broken = { sender: "a", target: "b", rpc_index: 0, samples: Buffer.from([0x0a, 1, 0x08]) };
  await expect(file.save([result("b", [broken])])).rejects.toThrow("samples are damaged");
  expect([readdirSync(directory), names(await readResultFile(join(directory, name)))]).toEqual([[name], ["a"]]);
});

test("says at once why a path cannot be written", async () => {
  const directory = scratch();
  writeFileSync(join(directory, "file"), "");
  symlinkSync("loop", join(directory, "loop"));
  const cases = {
    "": "it is a directory",
    "none/r": "its directory does not exist",
    "file/r": "not a directory",
    loop: "form a loop",
  };
  for (const [name, cause] of Object.entries(cases))
    await expect(openOutput(join(directory, name))).rejects.toThrow(cause);
  await expect(openOutput("")).rejects.toThrow("empty name");
  await expect(openOutput("/dev/fd/987")).rejects.toThrow("not open for writing");
});

test("follows a symbolic link, also to a file that is not there yet", async () => {
  const directory = scratch();
  mkdirSync(join(directory, "real"));
  symlinkSync("real/r", join(directory, "link"));
  for (const text of ["one", "two"]) {
    await writeOutput(join(directory, "link"), text);
    expect(readFileSync(join(directory, "real/r"), "utf8")).toBe(text);
  }
  expect(lstatSync(join(directory, "link")).isSymbolicLink()).toBe(true);
});

test("keeps pieces of every kind and size in order", async () => {
  const path = join(scratch(), "r");
  const pieces = [
    "é",
    Buffer.from("a"),
    "b".repeat(300_000),
    "c",
    Buffer.alloc(300_000, "d"),
    "",
    Buffer.from("e"),
    "f",
  ];
  await writeOutput(path, pieces);
  expect(readFileSync(path, "utf8") === pieces.join("")).toBe(true);
});

test("a named pipe gets each result once", async () => {
  const path = join(scratch(), "pipe");
  execFileSync("mkfifo", [path]);
  const file = await openResultFile(path);
  const reading = readResultFile(path);
  await file.save([result("a")]);
  await file.save([result("a"), result("b")]);
  await file.discard();
  expect(names(await reading)).toEqual(["a", "b"]);
  expect(statSync(path).isFIFO()).toBe(true);
});

test.each([
  ["a socket", "/dev/stdout", "RUN", "before\nmiddle\nafter\n"],
  ["a pipe", "-", "RUN | cat", "before\nmiddle\nafter\n"],
  ["a file opened to append", "/dev/stdout", 'echo old > "$2"; RUN >> "$2"; cat "$2"', "old\nbefore\nmiddle\nafter\n"],
  ["a pipe that nobody reads", "-", "RUN | true", ""],
  ["another descriptor", "/dev/fd/3", 'RUN 3> "$2"; cat "$2"', "before\nafter\nmiddle\n"],
])("writes straight to %s", async (_, path, shell, stdout) => {
  const script = `const { writeOutput } = await import("./dist/results/files/output.js");
    console.log("before"); await writeOutput("${path}", "middle\\n"); console.log("after");`;
  const args = [
    "-c",
    shell.replace("RUN", '"$0" --input-type=module -e "$1"'),
    process.execPath,
    script,
    join(scratch(), "out"),
  ];
  expect(await startProgram("sh", args, { cwd: ROOT }).done).toMatchObject({ code: 0, stdout, stderr: "" });
});
