import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkSequence } from "../../src/config/check.js";
import { parseText } from "../../src/schema/text/read.js";
import { ROOT } from "../support/cli.js";

const FILES = readdirSync(join(ROOT, "workloads")).filter((name) => name.endsWith(".textproto"));

test.each(FILES)("%s is one test, named after its file, with nothing to warn about", (file) => {
  const sequence = parseText("TestSequence", readFileSync(join(ROOT, "workloads", file), "utf8"), file).message;
  expect(sequence.tests.map(({ name }) => `${name}.textproto`)).toEqual([file]);
  expect(checkSequence(sequence)).toEqual([]);
});
