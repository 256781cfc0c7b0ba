// Protobuf's decoders step over whatever they do not expect, so they accept much that is no message of ours.
import { isUtf8 } from "node:buffer";
import protobuf from "protobufjs";
import type { Field, Shape } from "../shape.js";

const LENGTH_DELIMITED = 2;
const WIRE_TYPES: Readonly<Record<string, number>> = {
  double: 1,
  fixed64: 1,
  message: 2,
  string: 2,
  bytes: 2,
  float: 5,
  fixed32: 5,
};

export interface WireReport {
  /** What the bytes hold that the schema does not name, such as "field 19 of Action". Decoding drops it. */
  readonly unknown: Set<string>;
  allTextIsUtf8: boolean;
  /** How many of each decoding would make. */
  messages: number;
  values: number;
}

/** Returns undefined unless `bytes` are a whole message in which each known field has its type's encoding. */
export function checkWire(shape: Shape, bytes: Uint8Array): WireReport | undefined {
  const report: WireReport = { unknown: new Set(), allTextIsUtf8: true, messages: 0, values: 0 };
  try {
    return fits(shape, bytes, report) ? report : undefined;
  } catch {
    // The reader has run off the end, or met a wire type that does not exist.
    return undefined;
  }
}

function fits(shape: Shape, bytes: Uint8Array, report: WireReport): boolean {
  const reader = protobuf.Reader.create(bytes);
  const note = (unknown: string): unknown => report.unknown.size < 20 && report.unknown.add(unknown);
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    const wireType = tag & 7;
    const field = shape.byNumber.get(tag >>> 3);
    if (tag < 8 || wireType === 3 || (field !== undefined && !suits(field, wireType))) return false;
    if (field === undefined) note(`field ${tag >>> 3} of ${shape.name}`);
    report.values++;
    if (field?.shape !== undefined) {
      report.messages++;
      if (!fits(field.shape, reader.bytes(), report)) return false;
    } else if (field?.type === "string") {
      if (!isUtf8(reader.bytes())) report.allTextIsUtf8 = false;
    } else if (field?.enumValues !== undefined) {
      const value = reader.int32();
      if (![...field.enumValues.values()].includes(value)) note(`value ${value} of ${shape.name}.${field.name}`);
    } else if (field?.repeated && wireType === LENGTH_DELIMITED) {
      for (const byte of reader.bytes()) if (byte < 128) report.values++;
    } else reader.skipType(wireType);
  }
  return true;
}

function suits(field: Field, wireType: number): boolean {
  return wireType === (WIRE_TYPES[field.type] ?? 0) || (field.repeated && wireType === LENGTH_DELIMITED);
}
