// The schema as plain tables, for the readers and writers of text and JSON.
import protobuf from "protobufjs";
import type { Messages } from "./generated.js";
import { messageType } from "./root.js";

/** A message of any type, in the form that binary.ts describes. */
export type AnyMessage = Record<string, unknown>;

export interface Field {
  readonly name: string;
  readonly number: number;
  /** A scalar type as .proto files spell it, "enum" or "message". A map is a repeated message. */
  readonly type: string;
  readonly repeated: boolean;
  readonly map: boolean;
  /** Of a message; for a map, of one entry, whose fields are `key` and `value`. */
  readonly shape?: Shape;
  readonly enumValues?: ReadonlyMap<string, number>;
  /** The names of all members of the field's oneof. */
  readonly oneof?: readonly string[];
}

export interface Shape {
  readonly name: string;
  /** In order of number. */
  readonly fields: readonly Field[];
  readonly byName: ReadonlyMap<string, Field>;
  readonly byNumber: ReadonlyMap<number, Field>;
}

const shapes: Map<string, Shape> = new Map();

export function shapeOf(name: keyof Messages): Shape {
  return shapes.get(name) ?? describeType(messageType(name));
}

function describeType(type: protobuf.Type): Shape {
  const shape = shapes.get(type.name) ?? makeShape(type.name, type.fieldsArray.map(describeField));
  shapes.set(type.name, shape);
  return shape;
}

function makeShape(name: string, fields: Field[]): Shape {
  fields.sort((a, b) => a.number - b.number);
  const byName = new Map(fields.map((field) => [field.name, field]));
  return { name, fields, byName, byNumber: new Map(fields.map((field) => [field.number, field])) };
}

function describeField(source: protobuf.Field): Field {
  const { name, id: number, repeated, resolvedType: resolved } = source;
  const shape = resolved instanceof protobuf.Type ? describeType(resolved) : undefined;
  const enumValues = resolved instanceof protobuf.Enum ? new Map(Object.entries(resolved.values)) : undefined;
  const type = shape ? "message" : enumValues ? "enum" : source.type;
  const field: Field = { name, number, type, repeated, map: false, shape, enumValues, oneof: source.partOf?.oneof };
  if (!(source instanceof protobuf.MapField)) return field;
  const entry = makeShape(`an entry of ${name}`, [
    { name: "key", number: 1, type: source.keyType, repeated: false, map: false },
    { ...field, name: "value", number: 2 },
  ]);
  return { ...field, type: "message", repeated: true, map: true, shape: entry, enumValues: undefined };
}

/** The key and the value of a map field's entries. */
export function entryFields(map: Field): readonly [Field, Field] {
  return map.shape?.fields as readonly [Field, Field];
}

export function emptyMessage(shape: Shape): AnyMessage {
  const message: AnyMessage = {};
  for (const field of shape.fields) if (field.repeated) message[field.name] = field.map ? {} : [];
  return message;
}

/** Sets a user's key in a map field, where `map[key] = value` would take "__proto__" for the prototype. */
export function setEntry<Value>(map: Record<string, Value>, key: string, value: Value): void {
  Object.defineProperty(map, key, { value, enumerable: true, writable: true, configurable: true });
}

/** Orders strings by their UTF-8 bytes, as C++ does. */
export function compareBytewise(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

/** The entries of a map field in order of key. */
export function sortedEntries(field: Field, map: AnyMessage): { key: string | number; value: unknown }[] {
  const entries = Object.entries(map).filter(([, value]) => value !== undefined);
  if (entryFields(field)[0].type === "string") {
    return entries.sort(([a], [b]) => compareBytewise(a, b)).map(([key, value]) => ({ key, value }));
  }
  return entries.map(([key, value]) => ({ key: Number(key), value })).sort((a, b) => a.key - b.key);
}
