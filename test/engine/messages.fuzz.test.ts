import fc from "fast-check";
import { expect, test } from "vitest";
import { decode } from "../../src/schema/binary.js";
import { decodeTrace, encodeTraceWithHop, NO_HOPS } from "../../src/schema/trace-context.js";
import { messageBytes, paddedMessage } from "../../src/schema/traffic-message.js";
import { TrafficReader } from "../../src/schema/traffic-reader.js";
import { fuzzParameters } from "../support/fuzz.js";

const SOUND = messageBytes(
  paddedMessage(
    { rpcIndex: 300, trace: encodeTraceWithHop(NO_HOPS, [1, 2, 3, 4, 500, 6]), warmup: true, errorMessage: "é" },
    60,
  ),
);
const damaged = fc
  .tuple(fc.array(fc.tuple(fc.nat(SOUND.length - 1), fc.nat(255)), { maxLength: 4 }), fc.nat(SOUND.length))
  .map(([changes, length]) =>
    changes.reduce((bytes, [at, value]) => bytes.with(at, value), Uint8Array.from(SOUND)).slice(0, length),
  );

test("any bytes are read or refused, whatever lies beyond their ends", () => {
  const property = fc.property(fc.oneof(fc.uint8Array({ maxLength: 60 }), damaged), fc.nat(255), (bytes, around) => {
    const [alone, inside] = [new TrafficReader(), new TrafficReader()];
    const padded = Buffer.concat([Buffer.alloc(9, around), bytes, Buffer.alloc(9, around)]);
    const isValid = alone.read(bytes, 0, bytes.length);
    expect(inside.read(padded, 9, 9 + bytes.length)).toBe(isValid);
    expect([inside.rpcIndex, inside.responseSize, inside.errorMessage]).toEqual([
      alone.rpcIndex,
      alone.responseSize,
      alone.errorMessage,
    ]);

    // Whatever a request gives as its trace, the handler's own calls carry a sound one.
    const onward = decode(
      "TraceContext",
      encodeTraceWithHop(decodeTrace(padded, 9, 9 + bytes.length), [1, 2, 3, 4, 5, 6]),
    );
    expect([onward.engine_ids.at(-1), onward.fanout_index.at(-1)]).toEqual([1n, 6n]);
  });
  fc.assert(property, fuzzParameters(3000));
});
