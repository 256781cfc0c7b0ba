import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { encodeResults } from "../../../src/results/files/encode.js";
import { printResults } from "../../../src/results/files/print.js";
import { readResultFile } from "../../../src/results/files/read.js";
import { sampleLayouts } from "../../../src/results/files/sample-layout.js";
import { SampleScanner } from "../../../src/results/files/sample-scanner.js";
import { openResultFile } from "../../../src/results/files/write.js";
import { encode } from "../../../src/schema/binary.js";
import { formatText } from "../../../src/schema/text/write.js";
import { scratch } from "../../support/cli.js";
import { block, RESULTS, result, sample, whole } from "./examples.js";

const print = (results, form) =>
  Buffer.concat([...printResults(results, form)].map((piece) => Buffer.from(piece))).toString();
const TEXT = formatText("TestSequenceResults", whole(RESULTS));
const JSON_TEXT = print(RESULTS, "json");
const BINARY = Buffer.concat(encodeResults(RESULTS));

async function saved(name, results, form) {
  const path = join(scratch(), name);
  await (await openResultFile(path, form)).save(results);
  return path;
}

function read(content) {
  const path = join(scratch(), "results");
  writeFileSync(path, content);
  return readResultFile(path);
}

test.each([
  ["r.pb", undefined, BINARY],
  ["r.BINPB", undefined, BINARY],
  ["r.bin.gz", undefined, BINARY],
  ["r.json", undefined, JSON_TEXT],
  ["r.json.gz", undefined, JSON_TEXT],
  ["r.out", undefined, TEXT],
  ["r.gz", undefined, TEXT],
  ["r.pb", "text", TEXT],
  ["r.txt", "binary", BINARY],
])("%s, form %s, is written and read", async (name, form, content) => {
  const bytes = readFileSync(await saved(name, RESULTS, form));
  expect((name.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString("latin1")).toBe(
    Buffer.from(content).toString("latin1"),
  );
  const results = await read(bytes);
  expect(whole(results)).toEqual(whole(RESULTS));
  expect(results[0].message.service_logs.instance_logs["client/0"].peer_logs).toEqual({});
  expect(await readResultFile(await saved(name, [], form))).toEqual([]);
});

test("JSON follows protobuf's mapping", () => {
  const log =
    JSON.parse(JSON_TEXT).test_results[0].service_logs.instance_logs["client/0"].peer_logs["server/0"].rpc_logs[0];
  expect(log.failed_rpc_samples).toEqual([{ error_index: 1 }, { error_index: 2 }, {}]);
  expect(log.successful_rpc_samples[0]).toEqual({
    ...{ request_size: "196", response_size: "1024", start_timestamp_ns: "1766000000123456789", latency_ns: "0" },
    ...{ trace_context: { engine_ids: ["1", "2"], action_iterations: ["0"] }, warmup: true, lateness_ns: "-5" },
  });
});

test.each(["r.pb", "r.txt", "r.json.gz"])("%s of many chunks keeps each sample's bytes", async (name) => {
  const many = block(Array.from({ length: 1000 }, (_, n) => sample(n)));
  const { blocks } = (await readResultFile(await saved(name, [result("many", Array(60).fill(many))])))[0];
  expect(Math.max(...blocks.map(({ samples }) => samples.length))).toBeLessThanOrEqual(2 ** 20);
  expect(Buffer.concat(blocks.map(({ samples }) => samples)).equals(Buffer.concat(Array(60).fill(many.samples)))).toBe(
    true,
  );
});

test.each([
  ["text", /\n *successful_rpc_samples \{/g],
  ["json", /,\n *\{"request_size"/g],
])("the scanner knows the layout of %s, and leaves none of it to the slow parser", (form, lead) => {
  const samples = [0, 15, 1, 3].map(sample);
  const text = print([result("r", [block(samples)])], form);
  const skipped = form === "json" ? 1 : 0;
  const cursor = { bytes: Buffer.from(text), offset: text.search(lead), line: 1, lineStart: 0 };
  const scanned = new SampleScanner().scan(cursor, [...sampleLayouts(form).values()]);
  expect(Buffer.from(scanned)).toEqual(block(samples.slice(skipped)).samples);
});

test("prints samples whose fields are out of order, repeated, unknown or very long", () => {
  const odd = { ...block([]), samples: Buffer.from([0x0a, 8, 0x10, 2, 0x08, 1, 0x08, 3, 0x78, 9, 0x18, 0]) };
  const long = block([{ trace_context: { engine_ids: Array(20_000).fill(1n) } }]);
  const results = [result("odd", [odd, long])];
  expect(print(results, "text")).toBe(formatText("TestSequenceResults", whole(results)));
});

describe("reads", () => {
  test.each([
    ["CRLF", TEXT.replaceAll("\n", "\r\n")],
    ["one line", TEXT.replace(/\n */g, " ")],
    ["a leading comment", `\n# saved\n${TEXT}`],
    ["a byte-order mark", `\ufeff${JSON_TEXT}`],
    ["UTF-16", Buffer.from(`\ufeff${TEXT}`, "utf16le")],
    [
      "compact JSON in camelCase",
      JSON.stringify(JSON.parse(JSON_TEXT)).replace(/(?<=[a-z])_([a-z])/g, (_, letter) => letter.toUpperCase()),
    ],
    ["the whole output of run_tests", `Test summary:\nRPC latency summary:\n  a: N: 1\n\n${TEXT}`],
    ["the whole output of test_preview", `${TEXT}\nResult: Preview for t.textproto was successful.\n\n`],
  ])("%s", async (_, content) => expect(whole(await read(content))).toEqual(whole(RESULTS)));

  test("the fields that C++ prints by number, by stepping over them", async () => {
    const numbered = TEXT.replaceAll("lateness_ns", "1000").replaceAll(
      '"a line"',
      '"a line"\n  1000 {\n    1: 0x3f\n    2 { 1: "\\377" }\n  }',
    );
    expect(whole(await read(numbered))).toEqual(whole(await read(TEXT.replace(/ *lateness_ns.*\n/g, ""))));
  });

  test("binary that starts like text", async () => {
    for (let length = 0; length < 130; length++) {
      const test_results = [{ traffic_config: { name: "x".repeat(length) } }];
      expect((await read(encode("TestSequenceResults", { test_results })))[0].message).toMatchObject(test_results[0]);
    }
  });
});

describe("refuses", () => {
  test.each([
    ["cut binary", BINARY.subarray(0, 100), "cut short"],
    ["cut text", TEXT.slice(0, 900), "cut short"],
    ["cut JSON", JSON_TEXT.slice(0, -3), "cut short"],
    ["cut gzip", gzipSync(TEXT).subarray(0, -9), "gzip file is cut short"],
    ["damaged gzip", Buffer.concat([gzipSync(TEXT).subarray(0, -8), Buffer.alloc(8)]), "gzip file is damaged"],
    ["tests as text", "tests { }", "holds tests, not results"],
    [
      "tests as binary",
      encode("TestSequence", { tests: [RESULTS[0].message.traffic_config] }),
      "holds tests, not results",
    ],
    ["other JSON", '{"name": "x"}', "not a result file"],
    ["prose", "Dear reader, hello", "not a result file"],
    ["an image", Buffer.from("89504e470d0a1a0a0000", "hex"), "not a result file"],
    ["summaries alone", "Test summary:\n  a\n", "summaries only"],
  ])("%s", (_, content, message) => expect(read(content)).rejects.toThrow(message));

  test.each([TEXT, JSON_TEXT])("a bad sample, at its line and column (%#)", async (text) => {
    const lines = text.replace("31676", "31676.5").split("\n");
    const line = lines.findIndex((each) => each.includes("31676"));
    const place = `results:${line + 1}:${lines[line].search(/"?31676/) + 1}`;
    await expect(read(lines.join("\n"))).rejects.toThrow(`${place}: "latency_ns" takes a whole number`);
  });
});
