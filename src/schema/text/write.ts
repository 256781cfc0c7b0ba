// Text format, byte for byte as C++ protobuf prints it.
import type { Init } from "../binary.js";
import type { Messages } from "../generated.js";
import { type AnyMessage, type Field, type Shape, shapeOf, sortedEntries } from "../shape.js";
import { formatFloat } from "./floats.js";

/** Supplies the printed fields of the messages that a caller keeps in a form of its own. */
export type Splice<Piece> = (message: AnyMessage, indent: string) => Iterable<Piece> | undefined;

const ESCAPES: Readonly<Record<string, string>> = { "\n": "n", "\r": "r", "\t": "t", '"': '"', "'": "'", "\\": "\\" };

function formatString(value: string | Uint8Array): string {
  const escaped = Buffer.from(value as string)
    .toString("latin1")
    .replace(/[^ -~]|["'\\]/g, (byte) => `\\${ESCAPES[byte] ?? byte.charCodeAt(0).toString(8).padStart(3, "0")}`);
  return `"${escaped}"`;
}

function formatScalar({ type }: Field, value: unknown): string {
  if (type === "string" || type === "bytes") return formatString(value as string | Uint8Array);
  return type === "float" || type === "double" ? formatFloat(value as number, type) : String(value);
}

/** The lines of a message's fields, a few at a time. */
export function* textPieces<Piece = never>(
  shape: Shape,
  message: AnyMessage,
  indent: string,
  splice?: Splice<Piece>,
): Generator<string | Piece> {
  let text = "";
  for (const field of shape.fields) {
    const value = message[field.name];
    if (value === undefined) continue;
    const items = field.map ? sortedEntries(field, value as AnyMessage) : field.repeated ? value : [value];
    for (const item of items as AnyMessage[]) {
      if (field.shape === undefined) {
        text += `${indent}${field.name}: ${formatScalar(field, item)}\n`;
        continue;
      }
      yield `${text}${indent}${field.name} {\n`;
      yield* splice?.(item, `${indent}  `) ?? textPieces(field.shape, item, `${indent}  `, splice);
      text = `${indent}}\n`;
    }
  }
  yield text;
}

export function formatText<Name extends keyof Messages>(name: Name, message: Init<Messages[Name]>): string {
  return [...textPieces(shapeOf(name), message as AnyMessage, "")].join("");
}
