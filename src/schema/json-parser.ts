// JSON, with the comments and trailing commas that people leave in it. Unlike JSON.parse, this tells where each value
// stands, keeps every digit of a number, and takes its input in chunks.
import { isUtf8 } from "node:buffer";
import type { JsonScalar } from "./json-values.js";
import { type Listener, MAX_DEPTH, type Position, quote, TOO_DEEP } from "./reading/events.js";
import { END, Scanner } from "./reading/scanner.js";

const [QUOTE, COLON, COMMA, MINUS, SLASH, STAR, BACKSLASH, OBJECT_START, OBJECT_END, LIST_START, LIST_END] = [
  ...'":,-/*\\{}[]',
].map((character) => character.charCodeAt(0));

const NUMBER: RegExp = /^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/i;

export class JsonParser extends Scanner {
  private readonly brackets: { readonly list: boolean; readonly at: Position }[] = [];
  private afterValue = false;

  constructor(
    file: string,
    private readonly listener: Listener<JsonScalar>,
  ) {
    super(file);
  }

  protected mayTakeShortcut(): boolean {
    return this.afterValue;
  }

  protected step(): boolean {
    const byte = this.skip();
    const bracket = this.brackets.at(-1);
    if (bracket === undefined) {
      if (!this.afterValue) this.value(undefined, undefined);
      else if (byte === END) return false;
      else this.unexpected("the end of the JSON", " Several values go in one [ ] list.");
    } else if (byte === END) {
      const [opener, closer] = bracket.list ? "[]" : "{}";
      this.fail(`This "${opener}" is never closed. Add a "${closer}", unless the file is cut short.`, bracket.at);
    } else if (byte === (bracket.list ? LIST_END : OBJECT_END)) {
      this.offset++;
      this.brackets.pop();
      this.afterValue = true;
      this.listener.close();
    } else if (this.afterValue) {
      if (byte !== COMMA) this.unexpected(`"," or "${bracket.list ? "]" : "}"}"`);
      this.offset++;
      this.afterValue = false;
    } else if (bracket.list) {
      this.value(undefined, undefined);
    } else {
      const at = this.position();
      if (byte !== QUOTE) this.unexpected("a name in double quotes");
      const name = this.string();
      if (this.skip() !== COLON) this.unexpected(`":" after ${quote(name)}`);
      this.offset++;
      this.value(name, at);
    }
    return true;
  }

  private skip(): number {
    for (;;) {
      const byte = this.skipSpace();
      if (byte !== SLASH) return byte;
      if (this.peek(1) === SLASH) this.skipLine();
      else if (this.peek(1) === STAR) this.skipBlockComment();
      else return byte;
    }
  }

  private skipBlockComment(): void {
    const at = this.position();
    for (this.offset += 2; this.peek() !== STAR || this.peek(1) !== SLASH; this.advance(this.peek())) {
      if (this.peek() === END) this.fail('This comment is never closed. Add a "*/".', at);
    }
    this.offset += 2;
  }

  private value(name: string | undefined, nameAt: Position | undefined): void {
    const byte = this.skip();
    const at = this.position();
    const scalar = byte === OBJECT_START || byte === LIST_START ? undefined : this.scalar();
    if (name !== undefined) this.listener.field(name, nameAt as Position);
    this.afterValue = scalar !== undefined;
    if (scalar !== undefined) {
      this.listener.scalar(scalar, at);
      return;
    }
    if (this.brackets.length >= MAX_DEPTH) this.fail(TOO_DEEP);
    this.offset++;
    this.brackets.push({ list: byte === LIST_START, at });
    if (byte === LIST_START) this.listener.openList(at);
    else this.listener.open(at);
  }

  private scalar(): JsonScalar {
    if (this.peek() === QUOTE) return { kind: "string", text: this.string() };
    const start = this.offset;
    const sign = this.peek() === MINUS ? "-" : "";
    this.offset += sign.length;
    const text = sign + this.word();
    if (NUMBER.test(text)) return { kind: "number", text };
    if (text === "true" || text === "false") return { kind: "boolean", text };
    if (text === "null") return { kind: "null", text };
    this.offset = start;
    return this.unexpected("a JSON value", text !== "" || this.peek() === 0x27 ? " Text goes in double quotes." : "");
  }

  private string(): string {
    const at = this.position();
    const start = ++this.offset;
    let ascii = true;
    for (let byte = this.peek(), escaped = false; byte !== QUOTE || escaped; byte = this.peek()) {
      if (byte === END || byte === 0x0a) this.unclosedString(start, at);
      escaped = !escaped && byte === BACKSLASH;
      if (escaped || byte < 0x20 || byte > 0x7f) ascii = false;
      this.advance(byte);
    }
    const end = this.offset++;
    if (ascii) return this.bytes.toString("latin1", start, end);
    if (!isUtf8(this.bytes.subarray(start, end))) this.fail("This string is not UTF-8. Save the file as UTF-8.", at);
    try {
      return JSON.parse(this.bytes.toString("utf8", start - 1, end + 1));
    } catch {
      this.fail(
        "This string has an invalid escape or a control character. Write \\\\ for a backslash and \\t for a tab.",
        at,
      );
    }
  }
}
