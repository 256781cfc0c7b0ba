import { expect, test } from "vitest";
import { decodeResults, decodeTrafficResult } from "../../../src/results/files/decode.js";
import { encodeResults, encodeTrafficResult } from "../../../src/results/files/encode.js";
import { create, decode } from "../../../src/schema/binary.js";
import { block, RESULTS, result, sample, whole } from "./examples.js";

const lengthOf = (pieces) => pieces.reduce((sum, piece) => sum + piece.length, 0);

test("joins the blocks of a pair in order, and keeps empty logs", () => {
  const [first, second] = whole(RESULTS).test_results;
  const logs = first.service_logs.instance_logs["client/0"].peer_logs["server/0"].rpc_logs;
  const failed_rpc_samples = [{ error_index: 1 }, { error_index: 2 }, {}];
  expect(logs).toEqual({
    0: create("RpcPerformanceLog", { successful_rpc_samples: [0, 1, 2, 3, 4, 5].map(sample), failed_rpc_samples }),
    2: create("RpcPerformanceLog", {}),
  });
  expect(second.service_logs).toEqual({ instance_logs: {} });
  expect(decodeResults(Buffer.concat(encodeResults([RESULTS[1]])))).toEqual([RESULTS[1]]);
});

test("a node's reply keeps all that is not samples", () => {
  const rest = create("GetTrafficResultResponse", {
    service_logs: { instance_logs: { "client/0": { engine_error_message: "overload" } } },
    node_usages: { node0: {} },
    measurements: { warnings: ["w"] },
  });
  const blocks = [block([sample(1)])];
  const bytes = Buffer.concat(encodeTrafficResult(rest, blocks));
  expect(decodeTrafficResult(bytes)).toEqual({ rest, blocks });
  expect(decode("GetTrafficResultResponse", bytes).service_logs.instance_logs["client/0"].peer_logs).toHaveProperty(
    "server/0",
  );
});

const LARGE = block(Array.from({ length: 1000 }, (_, n) => sample(n)));

test("cuts a long log into views of at most a mebibyte", () => {
  const bytes = Buffer.concat(encodeResults([result("long", Array(100).fill(LARGE))]));
  const { blocks } = decodeResults(bytes)[0];
  expect(blocks).toHaveLength(Math.ceil((100 * LARGE.samples.length) / 2 ** 20));
  for (const { samples } of blocks) {
    expect(samples.buffer === bytes.buffer && samples.length <= 2 ** 20).toBe(true);
    expect(samples[0]).toBe(0x0a);
  }
  expect(
    Buffer.concat(blocks.map(({ samples }) => samples)).equals(Buffer.concat(Array(100).fill(LARGE.samples))),
  ).toBe(true);
});

test("lengths and positions go past 4 GiB", () => {
  // One sample, padded with a field that nobody knows, and used over and over.
  const samples = Buffer.concat([Buffer.from([0x0a, 0x84, 0x80, 0x20, 0x7a, 0x80, 0x80, 0x20]), Buffer.alloc(2 ** 19)]);
  const pieces = encodeResults([result("huge", Array(9000).fill({ ...LARGE, samples })), result("after")]);
  expect(lengthOf(pieces)).toBeGreaterThan(2 ** 32);
  const [huge, after] = decodeResults(pieces);
  expect(lengthOf(huge.blocks.map((each) => each.samples))).toBe(9000 * samples.length);
  expect(huge.message.log_summary).toEqual(["a line"]);
  expect(after).toEqual(result("after"));
});

test("every truncation of a result is noticed", () => {
  const bytes = Buffer.concat(encodeResults([RESULTS[0]]));
  for (let length = 1; length < bytes.length; length++) {
    expect(() => decodeResults(bytes.subarray(0, length))).toThrow("cut short");
  }
});
