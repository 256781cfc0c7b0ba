import fc from "fast-check";
import protobuf from "protobufjs";
import { expect, test } from "vitest";
import { PayloadSkipper } from "../../../src/drivers/payload-skipper.js";
import { fuzzParameters } from "../../support/fuzz.js";
import { pieces } from "./support.js";

const cuts = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });
const skipper = new PayloadSkipper();

function skip(bytes, lengths, keepAll = false) {
  skipper.reset(keepAll);
  for (const piece of pieces(bytes, lengths)) skipper.write(Uint8Array.of(0x7a, ...piece, 0x7a), 1, 1 + piece.length);
  return Buffer.from(skipper.bytes.subarray(0, skipper.length));
}

const field = fc
  .tuple(
    fc.constantFrom(1, 2, 15, 15, 16, 2 ** 28),
    fc.constantFrom(0, 1, 2, 2, 5),
    fc.integer(),
    fc.uint8Array({ maxLength: 300, size: "max" }),
  )
  .map(([number, wireType, value, bytes]) => {
    const writer = protobuf.Writer.create().uint32(number * 8 + wireType);
    if (wireType === 2) writer.bytes(bytes);
    else writer[{ 0: "int64", 1: "sfixed64", 5: "sfixed32" }[wireType]](value);
    return { isPayload: number === 15 && wireType === 2, wire: Buffer.from(writer.finish()) };
  });
const wireOf = (fields) => Buffer.concat(fields.map(({ wire }) => wire));

test("exactly the payloads go, in any field order and any split", () => {
  const property = fc.property(fc.array(field), cuts, (fields, lengths) => {
    expect(skip(wireOf(fields), lengths)).toEqual(wireOf(fields.filter(({ isPayload }) => !isPayload)));
    expect(skip(wireOf(fields), lengths, true)).toEqual(wireOf(fields));
  });
  fc.assert(property, fuzzParameters(200));
});

/** The other fields as protobufjs finds them. */
function parse(bytes) {
  const reader = protobuf.Reader.create(bytes);
  const fields = [];
  try {
    while (reader.pos < reader.len) {
      const start = reader.pos;
      const tag = reader.uint32();
      reader.skipType(tag & 7, 0, tag >>> 3);
      if (tag !== 0x7a) fields.push(bytes.toString("hex", start, reader.pos));
    }
  } catch {
    return "malformed";
  }
  return fields;
}

test("any bytes mean the same after skipping as before", () => {
  const byte = fc.oneof(fc.constantFrom(0x7a, 0x7a, 0, 1, 2, 8, 0x0b, 0x0c, 0x12, 0x80), fc.nat(255));
  const property = fc.property(fc.array(byte, { maxLength: 24 }), cuts, (values, lengths) => {
    const bytes = Buffer.from(values);
    expect(parse(skip(bytes, lengths))).toEqual(parse(bytes));
    expect(skip(bytes, [1])).toEqual(skip(bytes, lengths));
  });
  fc.assert(property, fuzzParameters(1500));
});

test("a payload that is cut short, or is inside a group, stays", () => {
  expect([...skip(Buffer.of(8, 1, 0x7a, 5, 1, 2), [1])]).toEqual([8, 1, 0x7a, 5]);
  expect([...skip(Buffer.of(0x0b, 0x7a, 1, 9, 0x0c), [1])]).toEqual([0x0b, 0x7a, 1, 9, 0x0c]);
});
