// Protobuf's JSON mapping, with the schema's own field names: int64 as a string, bytes as base64, an enum by name.
import { type AnyMessage, entryFields, type Field, type Shape, sortedEntries } from "./shape.js";
import { formatFloat } from "./text/floats.js";
import type { Splice } from "./text/write.js";

function formatScalar({ type }: Field, value: unknown): string {
  if (type === "bytes") return `"${Buffer.from(value as Uint8Array).toString("base64")}"`;
  if (type !== "float" && type !== "double") return type.endsWith("64") ? `"${value}"` : JSON.stringify(value);
  return Number.isFinite(value) ? formatFloat(value as number, type) : `"${value}"`;
}

/** A message as an object whose closing brace stands at `indent`, a few lines at a time. Empty lists and maps are left out. */
export function* jsonPieces<Piece = never>(
  shape: Shape,
  message: AnyMessage,
  indent: string,
  splice?: Splice<Piece>,
): Generator<string | Piece> {
  const inner = `${indent}  `;
  let text = "{";
  let separator = "";
  for (const field of shape.fields) {
    const value = message[field.name];
    if (value === undefined) continue;
    const items = (
      field.map ? sortedEntries(field, value as AnyMessage) : field.repeated ? value : [value]
    ) as unknown[];
    if (items.length === 0) continue;
    const [opener, closer] = field.map ? "{}" : "[]";
    const itemField = field.map ? entryFields(field)[1] : field;
    const itemIndent = field.repeated ? `${inner}  ` : inner;
    text += `${separator}\n${inner}"${field.name}": ${field.repeated ? opener : ""}`;
    separator = ",";
    for (const [index, each] of items.entries()) {
      if (field.repeated) text += `${index > 0 ? "," : ""}\n${itemIndent}`;
      if (field.map) text += `${JSON.stringify(String((each as AnyMessage).key))}: `;
      const item = (field.map ? (each as AnyMessage).value : each) as AnyMessage;
      if (itemField.shape === undefined) {
        text += formatScalar(itemField, item);
        continue;
      }
      yield text;
      yield* splice?.(item, itemIndent) ?? jsonPieces(itemField.shape, item, itemIndent, splice);
      text = "";
    }
    if (field.repeated) text += `\n${inner}${closer}`;
  }
  yield separator === "" ? "{}" : `${text}\n${indent}}`;
}
