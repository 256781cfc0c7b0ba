// What the scalars of JSON and YAML mean for each type of field: protobuf's JSON mapping, and what is plainly meant.
import { explainLookalike } from "./reading/characters.js";
import { quote } from "./reading/events.js";
import { BadValue, type Dialect, enumValue, floatValue, integerValue, wrongKind } from "./reading/values.js";
import type { Field } from "./shape.js";

/** A number is kept as it was written, so that none of its digits is lost. */
export interface JsonScalar {
  /** "other" is a JavaScript value that JSON has no form for, and `text` describes it. */
  readonly kind: "string" | "number" | "boolean" | "null" | "other";
  readonly text: string;
}

const DECIMAL: RegExp = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;

/** Exact, also for the likes of 1.5e3. */
function integerOf(text: string): bigint | undefined {
  if (text.length > 100) return undefined;
  if (/^(-?\d+|0x[\da-fA-F]+|0o[0-7]+)$/.test(text)) return BigInt(text);
  const [, sign, whole, fraction = "", exponent = "0"] = DECIMAL.exec(text) ?? [];
  const shift = Number(exponent) - fraction.length;
  if (whole === undefined || Math.abs(shift) > 100) return undefined;
  const digits = BigInt(sign + whole + fraction);
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * scale;
  return digits % scale === 0n ? digits / scale : undefined;
}

function floatOf(text: string): number | undefined {
  if (/^[+-]?(infinity|\.inf)$/i.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  if (/^\.?nan$/i.test(text)) return Number.NaN;
  return DECIMAL.test(text) ? Number(text) : undefined;
}

function convert(field: Field, { kind, text }: JsonScalar): unknown {
  const found = (): string => (kind === "string" || text.length > 60 ? quote(text) : text);
  const wrong = (): BadValue => {
    const lookalike = explainLookalike(text);
    return wrongKind(field, found(), lookalike === undefined ? "" : ` ${lookalike}`);
  };
  if (kind === "null") return wrongKind(field, "an empty value");
  if (kind === "other") return wrong();
  switch (field.type) {
    case "message":
      return wrong();
    case "string":
      return /\p{Cs}/u.test(text)
        ? new BadValue(`"${field.name}" has half of a surrogate pair, which is no text.`)
        : text;
    case "bytes":
      return /^[\w+/-]*={0,2}$/.test(text) ? Buffer.from(text, "base64") : wrongKind(field, found(), " Use base64.");
    case "bool":
      if (/^(true|yes|on)$/i.test(text)) return true;
      return /^(false|no|off)$/i.test(text) ? false : wrong();
    case "enum":
      return explainLookalike(text) ? wrong() : enumValue(field, integerOf(text) ?? text, found());
    case "float":
    case "double": {
      const value = floatOf(text);
      return value === undefined ? wrong() : floatValue(field, value);
    }
    default: {
      const value = integerOf(text);
      return value === undefined ? wrong() : integerValue(field, value);
    }
  }
}

export const JSON_DIALECT: Dialect<JsonScalar> = {
  json: true,
  isNull: (scalar: JsonScalar): boolean => scalar.kind === "null",
  convert,
};
