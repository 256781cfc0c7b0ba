// What the scalars of text format mean for each type of field.
import { isUtf8 } from "node:buffer";
import { quote } from "../reading/events.js";
import { BadValue, type Dialect, enumValue, floatValue, integerValue, wrongKind } from "../reading/values.js";
import type { Field } from "../shape.js";
import type { TextScalar } from "./parser.js";

const SIMPLE_ESCAPES: Readonly<Record<string, string>> = {
  ...{ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" },
  ...{ "?": "?", "\\": "\\", "'": "'", '"': '"' },
};
const ESCAPE: RegExp =
  /\\(?:([0-7]{1,3})|[xX](\p{AHex}{1,2})|u([dD][89abAB]\p{AHex}{2})\\u([dD][c-fC-F]\p{AHex}{2})|u(\p{AHex}{4})|U(\p{AHex}{8})|(.))/gsu;

/** The bytes that an escape stands for, one to a character. */
function escapedBytes([, octal, hex, high, low, short, long, other]: RegExpExecArray): string | undefined {
  if (other !== undefined) return SIMPLE_ESCAPES[other];
  const value = octal ? Number.parseInt(octal, 8) : Number.parseInt((hex ?? high ?? short ?? long) as string, 16);
  if (octal ?? hex) return value <= 0xff ? String.fromCharCode(value) : undefined;
  if (low) return Buffer.from(String.fromCharCode(value, Number.parseInt(low, 16))).toString("latin1");
  if (value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff)) return undefined;
  return Buffer.from(String.fromCodePoint(value)).toString("latin1");
}

function stringValue(field: Field, strings: readonly Buffer[]): Uint8Array | string | BadValue {
  let latin1 = "";
  for (const string of strings) {
    const source = string.toString("latin1");
    let done = 0;
    for (const match of source.includes("\\") ? source.matchAll(ESCAPE) : []) {
      const bytes = escapedBytes(match);
      if (bytes === undefined) {
        const shown = /^[ -~]+$/.test(match[0]) ? match[0] : "\\";
        return new BadValue(`"${field.name}" has the invalid escape ${shown}. For a backslash, write two.`);
      }
      latin1 += source.slice(done, match.index) + bytes;
      done = match.index + match[0].length;
    }
    latin1 += source.slice(done);
  }
  const bytes = Buffer.from(latin1, "latin1");
  if (field.type === "bytes") return bytes;
  return isUtf8(bytes) ? bytes.toString() : new BadValue(`"${field.name}" takes text, and these bytes are not UTF-8.`);
}

/** No integer in range needs more digits than these patterns allow, and BigInt is slow on very many. */
function integerOf(word: string): bigint | undefined {
  if (/^-?[1-9]\d{0,99}$/.test(word)) return BigInt(word);
  const match = /^(-?)0(?:([xX]\p{AHex}{1,100})|([0-7]{0,100}))$/u.exec(word);
  if (match === null) return undefined;
  const magnitude = BigInt(match[2] ? `0${match[2]}` : `0o0${match[3]}`);
  return match[1] ? -magnitude : magnitude;
}

function floatOf(word: string): number | undefined {
  if (/^-?inf(inity)?$/i.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
  if (/^-?nan$/i.test(word)) return Number.NaN;
  const match = /^(-?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)f?$/i.exec(word);
  return match === null ? undefined : Number(match[1]);
}

function wordValue(field: Field, word: string): unknown {
  const found = word.length > 60 ? `${word.slice(0, 60)}...` : word;
  if (field.type === "message") return wrongKind(field, found, ` Write ${field.name} { ... }.`);
  if (field.type === "string" || field.type === "bytes")
    return wrongKind(field, found, ` Put it in quotes: "${found}".`);
  if (field.type === "float" || field.type === "double") {
    const value = floatOf(word);
    return value === undefined ? wrongKind(field, found) : floatValue(field, value);
  }
  const integer = integerOf(word);
  if (field.type === "enum") return enumValue(field, integer ?? word, found);
  if (field.type === "bool") {
    if (/^(t|true|True)$/.test(word) || integer === 1n) return true;
    return /^(f|false|False)$/.test(word) || (integer === 0n && word[0] !== "-") ? false : wrongKind(field, found);
  }
  if (integer === 0n && word[0] === "-" && !field.type.startsWith("int")) return wrongKind(field, found);
  if (integer !== undefined) return integerValue(field, integer);
  if (/^-?0\d+$/.test(word)) return wrongKind(field, found, " A leading 0 makes a number octal: leave it out.");
  const float = floatOf(word);
  return wrongKind(field, found, Number.isSafeInteger(float) ? ` Write ${float}.` : "");
}

export const TEXT_DIALECT: Dialect<TextScalar> = {
  json: false,
  isNull: (): boolean => false,
  convert(field: Field, scalar: TextScalar): unknown {
    if (typeof scalar === "string") return wordValue(field, scalar);
    if (field.type === "string" || field.type === "bytes") return stringValue(field, scalar);
    const text = Buffer.concat(scalar).toString();
    const fitsBare = /^[\w.+-]+$/.test(text) && !(wordValue(field, text) instanceof BadValue);
    return wrongKind(field, `the string ${quote(text)}`, fitsBare ? " Leave out the quotes." : "");
  },
};
