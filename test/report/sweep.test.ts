import { expect, test } from "vitest";
import { buildPattern, buildSweep } from "../../src/patterns/index.js";
import { findSweep } from "../../src/report/sweep.js";
import { create } from "../../src/schema/binary.js";

const config = (fields) => create("DistributedSystemDescription", { rpc_descriptions: [{ name: "ask" }], ...fields });
const patterns = (...texts) => texts.flatMap((text) => buildPattern(text).tests);

test.each(["node_count", "test_duration"])("a pattern's sweep of %s is known by its attributes", (parameter) => {
  const sweep = findSweep(buildSweep("clique", parameter, ["2", "4", "6"]).tests);
  expect(sweep).toEqual({
    parameter,
    values: ["2", "4", "6"],
    isNumeric: true,
    variants: ["", "", ""],
    companions: [],
  });
});

test("parameters that change together are all named", () => {
  const both = "request_size,response_size";
  expect(findSweep(buildSweep("clique", both, ["8", "16"]).tests)).toMatchObject({ parameter: both, companions: [] });
  const tests = ["1", "2"].map((size) => config({ labels: { size, depth: size } }));
  expect(findSweep(tests)).toMatchObject({ parameter: "size", companions: ["depth"] });
});

test("a second setting splits the curves", () => {
  const tests = ["a", "b"].flatMap((stack) => ["1", "2"].map((size) => config({ labels: { stack, size } })));
  expect(findSweep(tests)).toMatchObject({ parameter: "size", variants: ["stack=a", "stack=a", "stack=b", "stack=b"] });
  expect(findSweep([tests[0], tests[3]]).variants).toEqual(["stack=a", "stack=b"]);
});

test("words are swept too", () => {
  const sweep = findSweep(["before", "after"].map((build) => config({ labels: { build } })));
  expect(sweep).toMatchObject({ parameter: "build", values: ["before", "after"], isNumeric: false });
});

test("with no labels, the number that differs is found", () => {
  const tests = [10, 20].map((size) =>
    config({ name: `t${size}`, seed: BigInt(size), payload_descriptions: [{ name: "query", size }] }),
  );
  expect(findSweep(tests)).toMatchObject({ parameter: "payload_descriptions.query.size", values: ["10", "20"] });
});

test("one test, repeats and unrelated tests are no sweep", () => {
  expect(findSweep(patterns("clique"))).toBeUndefined();
  expect(findSweep(patterns("clique", "clique"))).toBeUndefined();
  expect(findSweep(patterns("clique:test_duration=1", "client_server:test_duration=2"))).toBeUndefined();
  expect(findSweep([config({}), undefined])).toBeUndefined();
});
