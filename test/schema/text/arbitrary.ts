import fc from "fast-check";
import { create } from "../../../src/schema/binary.js";
import { entryFields, shapeOf } from "../../../src/schema/shape.js";

const text = fc.oneof(
  fc.string({ maxLength: 8 }),
  fc.string({ unit: "binary", maxLength: 4 }),
  fc.constantFrom("__proto__", "constructor", "a\\\"'\n\t", "#{"),
);
const int64 = fc.oneof(
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  fc.tuple(fc.nat(18), fc.bigInt(-1n, 1n)).map(([power, off]) => 10n ** BigInt(power) + off),
  fc
    .tuple(fc.nat(62), fc.bigInt(-1n, 1n), fc.constantFrom(1n, -1n))
    .map(([n, off, sign]) => sign * 2n ** BigInt(n) + off),
);
const SCALARS = {
  string: text,
  bytes: fc.uint8Array({ maxLength: 6 }).map((bytes) => Buffer.from(bytes)),
  bool: fc.boolean(),
  int32: fc.integer(),
  int64,
  float: fc.float(),
  double: fc.double(),
};

function value(field) {
  if (field.shape) return fields(field.shape);
  return field.enumValues ? fc.constantFrom(...field.enumValues.keys()) : SCALARS[field.type];
}

function fields(shape) {
  const model = {};
  for (const field of shape.fields) {
    if (field.map) {
      model[field.name] = fc
        .array(fc.tuple(...entryFields(field).map(value)), { maxLength: 2 })
        .map(Object.fromEntries);
    } else model[field.name] = field.repeated ? fc.array(value(field), { maxLength: 2 }) : value(field);
  }
  return fc.record(model, { requiredKeys: [] }).map((message) => {
    const members = shape.fields.filter((field) => field.oneof && field.name in message);
    for (const { name } of members.slice(1)) delete message[name];
    return message;
  });
}

/** Any message of a type. */
export const anyMessage = (name) => fields(shapeOf(name)).map((message) => create(name, message));

/** `bytes` after a few cuts, changes and insertions of `tokens`. */
export function damaged(bytes, tokens) {
  const insertion = fc.oneof(fc.constantFrom("", ...tokens), fc.uint8Array({ maxLength: 2 }));
  const edit = fc.tuple(fc.nat(bytes.length), fc.oneof(fc.nat(3), fc.nat(40)), insertion);
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    let result = Buffer.from(bytes);
    for (const [at, cut, added] of edits) {
      result = Buffer.concat([result.subarray(0, at), Buffer.from(added), result.subarray(at + cut)]);
    }
    return result;
  });
}
