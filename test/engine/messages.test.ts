import fc from "fast-check";
import { expect, test } from "vitest";
import { decode, encode } from "../../src/schema/binary.js";
import { decodeTrace, encodeTraceWithHop, NO_HOPS } from "../../src/schema/trace-context.js";
import { messageBytes, paddedMessage } from "../../src/schema/traffic-message.js";
import { TrafficReader } from "../../src/schema/traffic-reader.js";
import { fuzzParameters } from "../support/fuzz.js";

const LISTS = [
  "engine_ids",
  "actionlist_indices",
  "actionlist_invocations",
  "action_indices",
  "action_iterations",
  "fanout_index",
];
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const hop = fc.array(fc.maxSafeNat(), { minLength: 6, maxLength: 6 });

test("the default request is the C++ program's, byte for byte", () => {
  expect(messageBytes(paddedMessage({ rpcIndex: 0, warmup: false }, 16)).toString("hex")).toBe(
    `080018007a0a${"44".repeat(10)}`,
  );
});

test("every size is exact, but for those that the fields leave no room for", () => {
  const sizes = [0, 16380, 2 ** 21 - 4, 2 ** 28 - 4].flatMap((from) =>
    Array.from({ length: 300 }, (_, at) => from + at),
  );
  for (const [fields, bare] of [
    [{}, 0],
    [{ rpcIndex: 1, warmup: true }, 4],
  ]) {
    for (const size of sizes) {
      const { head, fill } = paddedMessage(fields, size);
      expect(head.length + fill).toBe(size <= bare ? bare : size === bare + 1 ? bare + 2 : size);
    }
  }
});

test("protobufjs reads what the fast path writes, and writes it back the same", () => {
  const fields = fc.record({
    rpcIndex: maybe(fc.nat()),
    trace: maybe(hop.map((values) => encodeTraceWithHop(NO_HOPS, values))),
    warmup: maybe(fc.boolean()),
    responseSize: maybe(fc.maxSafeNat()),
    serverProcessingNs: maybe(fc.maxSafeNat()),
    errorMessage: maybe(fc.string({ unit: "grapheme" })),
    serverInstance: maybe(fc.nat()),
  });
  const property = fc.property(fields, fc.nat(20_000), (given, size) => {
    const bytes = messageBytes(paddedMessage(given, size));
    const message = decode("GenericRequestResponse", bytes);
    expect([message.rpc_index, message.warmup, message.error_message, message.server_instance]).toEqual([
      given.rpcIndex,
      given.warmup,
      given.errorMessage,
      given.serverInstance,
    ]);
    expect(bytes.equals(encode("GenericRequestResponse", message))).toBe(true);

    const reader = new TrafficReader();
    expect(reader.read(bytes, 0, bytes.length)).toBe(true);
    expect([reader.rpcIndex, reader.responseSize, reader.serverProcessingNs, reader.errorMessage]).toEqual([
      given.rpcIndex,
      given.responseSize,
      given.serverProcessingNs ?? 0,
      given.errorMessage ?? "",
    ]);
  });
  fc.assert(property, fuzzParameters(300));
});

test("negative numbers stay negative", () => {
  const bytes = encode("GenericRequestResponse", { rpc_index: -7, response_payload_size: -(2n ** 40n) });
  const reader = new TrafficReader();
  reader.read(bytes, 0, bytes.length);
  expect([reader.rpcIndex, reader.responseSize]).toEqual([-7, -(2 ** 40)]);
});

test("a trace grows a hop at a time, in the encoding that protobufjs gives", () => {
  const property = fc.property(fc.array(hop, { minLength: 1, maxLength: 30 }), (hops) => {
    const bytes = hops.reduce(
      (sofar, values) => encodeTraceWithHop(decodeTrace(sofar, 0, sofar.length), values),
      new Uint8Array(),
    );
    const expected = Object.fromEntries(LISTS.map((name, at) => [name, hops.map((values) => BigInt(values[at]))]));
    expect(Buffer.from(bytes).equals(encode("TraceContext", expected))).toBe(true);
  });
  fc.assert(property, fuzzParameters(100));
});

test("a trace may come unpacked", () => {
  expect(decodeTrace(Uint8Array.of(0x08, 3, 0x08, 0x81, 1, 0x38, 5), 0, 7)).toEqual([[3, 129], [], [], [], [], [5]]);
});
