// The characters that stand around a sample's numbers in a text or JSON result file. The printer copies them and the
// scanner compares them, eight bytes at a time, so that neither needs a string or an object for a sample.
import { type Field, shapeOf } from "../../schema/shape.js";

export type WrittenForm = "text" | "json";

export class Literal {
  readonly length: number;
  readonly bytes: Buffer;
  /** The bytes, padded with zeros. As ASCII never spells NaN, a double carries and compares eight of them exactly. */
  readonly words: readonly number[];
  /** The last eight bytes, if there are that many. */
  readonly lastWord: number;
  readonly lineFeeds: number;

  constructor(text: string) {
    this.length = text.length;
    this.bytes = Buffer.from(text.padEnd(Math.ceil(text.length / 8) * 8, "\0"));
    this.words = Array.from({ length: this.bytes.length / 8 }, (_, index) => this.bytes.readDoubleLE(8 * index));
    this.lastWord = text.length < 8 ? 0 : this.bytes.readDoubleLE(text.length - 8);
    this.lineFeeds = text.split("\n").length - 1;
  }
}

export const Kind = { int64: 0, int32: 1, bool: 2, packed: 3, message: 4 } as const;

/** A field is written as its lead, its value or its values with `between`, and its tail. */
export interface FieldLayout {
  readonly tag: number;
  readonly kind: number;
  /** The lead when no other field comes before it. */
  readonly firstLead: Literal;
  readonly lead: Literal;
  readonly between: Literal;
  readonly tail: Literal;
  /** Of a message, in order of number. */
  readonly fields: readonly FieldLayout[];
  /** In text, the lead with which C++ prints the field if it does not know it. */
  readonly numberedLead: Literal | undefined;
}

/** How far in the samples stand, in a whole TestSequenceResults. */
export const SAMPLE_INDENT: Readonly<Record<WrittenForm, string>> = { text: " ".repeat(16), json: " ".repeat(22) };

const FIRST_ADDED_FIELD = 1000;

function kindOf({ type, repeated, name }: Field): number {
  if (type === "message") return Kind.message;
  if (type === "int64") return repeated ? Kind.packed : Kind.int64;
  if (!repeated && (type === "int32" || type === "bool")) return Kind[type];
  throw new Error(`A sample's field ${name} has a type that result files cannot hold.`);
}

/** The first lead, the lead, what goes between values, and the tail. */
function literals(form: WrittenForm, field: Field, indent: string): [string, string, string, string] {
  const kind = kindOf(field);
  if (form === "text") {
    const lead = `\n${indent}${field.name}${kind === Kind.message ? " {" : ": "}`;
    return [lead, lead, lead, kind === Kind.message ? `\n${indent}}` : ""];
  }
  if (kind === Kind.message && field.repeated) return [`,\n${indent}{`, `,\n${indent}{`, "", "}"];
  const [opener, tail] =
    kind === Kind.message
      ? ["{", "}"]
      : kind === Kind.packed
        ? ['["', '"]']
        : kind === Kind.int64
          ? ['"', '"']
          : ["", ""];
  return [`"${field.name}": ${opener}`, `, "${field.name}": ${opener}`, '", "', tail];
}

function layOut(form: WrittenForm, field: Field, indent: string): FieldLayout {
  const kind = kindOf(field);
  const [firstLead, lead, between, tail] = literals(form, field, indent);
  const numbered = form === "text" && field.number >= FIRST_ADDED_FIELD && kind === Kind.int64;
  return {
    tag: (field.number << 3) | (kind >= Kind.packed ? 2 : 0),
    kind,
    firstLead: new Literal(firstLead),
    lead: new Literal(lead),
    between: new Literal(between),
    tail: new Literal(tail),
    fields: field.shape?.fields.map((inner) => layOut(form, inner, `${indent}  `)) ?? [],
    numberedLead: numbered ? new Literal(`\n${indent}${field.number}: `) : undefined,
  };
}

/** The layouts of successful_rpc_samples and failed_rpc_samples. Each lead starts with a byte that parts it from the sample before. */
export function sampleLayouts(form: WrittenForm): ReadonlyMap<Field, FieldLayout> {
  return new Map(shapeOf("RpcPerformanceLog").fields.map((field) => [field, layOut(form, field, SAMPLE_INDENT[form])]));
}
