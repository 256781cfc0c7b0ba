// The syntax of protobuf text format: https://protobuf.dev/reference/protobuf/textformat-spec/
import { type Listener, MAX_DEPTH, type Position, quote, TOO_DEEP } from "../reading/events.js";
import { END, Scanner } from "../reading/scanner.js";

/** A bare word or number with any minus sign, or adjacent strings as they stand between their quotes. */
export type TextScalar = string | readonly Buffer[];

export interface TextListener extends Listener<TextScalar> {
  /** A mistake that the parser steps over. */
  complain(message: string, at: Position): void;
}

interface Bracket {
  readonly opener: string;
  readonly closer: number;
  readonly at: Position;
  readonly name: string;
  /** A list whose field has no colon may hold messages only. */
  readonly colon: boolean;
}

const code = (character: string): number => character.charCodeAt(0);
const [HASH, COLON, COMMA, SEMICOLON, MINUS, SLASH, BACKSLASH, LIST_START, LIST_END] = [..."#:,;-/\\[]"].map(code);
const CLOSERS: ReadonlyMap<number, number> = new Map(
  ["{}", "<>", "[]"].map((pair) => [code(pair), pair.charCodeAt(1)]),
);

const MAX_STRINGS = 100_000;

const isQuote = (byte: number): boolean => byte === 0x22 || byte === 0x27;

export class TextParser extends Scanner {
  private readonly brackets: Bracket[] = [];
  private afterValue = false;

  /** `numberedFields` admits the fields that C++ prints by number because it does not know them. */
  constructor(
    file: string,
    private readonly listener: TextListener,
    private readonly numberedFields: boolean = false,
  ) {
    super(file);
    listener.open(this.position());
  }

  protected mayTakeShortcut(): boolean {
    return this.afterValue && this.brackets.at(-1)?.closer !== LIST_END;
  }

  protected step(): boolean {
    const byte = this.skip();
    const bracket = this.brackets.at(-1);
    if (byte === END) {
      if (bracket !== undefined) {
        const cause = `The "${bracket.opener}" of ${quote(bracket.name)} is never closed. Add a "${String.fromCharCode(bracket.closer)}", unless the file is cut short.`;
        this.fail(cause, bracket.at);
      }
      this.listener.close();
      return false;
    }
    if (byte === bracket?.closer) {
      this.offset++;
      this.brackets.pop();
      this.afterValue = true;
      this.listener.close();
    } else if (bracket !== undefined && bracket.closer === LIST_END) {
      if (this.afterValue && byte !== COMMA) this.unexpected('"," or "]"');
      if (this.afterValue) this.offset++;
      this.value(bracket.name, undefined, bracket.colon);
    } else if (this.afterValue && (byte === COMMA || byte === SEMICOLON)) {
      this.offset++;
      this.afterValue = false;
    } else {
      const at = this.position();
      const name = this.fieldName(bracket);
      const colon = this.skip() === COLON;
      if (colon) this.offset++;
      this.value(name, at, colon);
    }
    return true;
  }

  private skip(): number {
    for (;;) {
      const byte = this.skipSpace();
      if (byte !== HASH) return byte;
      this.skipLine();
    }
  }

  private fieldName(bracket: Bracket | undefined): string {
    const start = this.offset;
    const byte = this.peek();
    if (byte === LIST_START) return this.extensionName();
    const name = this.word();
    if (/^[a-z_]\w*$/i.test(name) || (this.numberedFields && /^\d+$/.test(name))) return name;
    this.offset = start;
    let advice = "";
    if (byte === SLASH) advice = ' A comment starts with "#".';
    else if (isQuote(byte)) advice = " Names have no quotes, and several values go in [ ].";
    else if (/^\d/.test(name)) advice = " A number has no commas or spaces in it.";
    else if (byte === code("}") && bracket === undefined) advice = " Nothing is open here for it to close.";
    return this.unexpected(`a field name${bracket ? ` or "${String.fromCharCode(bracket.closer)}"` : ""}`, advice);
  }

  /** The schema has no extensions, so this is read only to be stepped over as an unknown field. */
  private extensionName(): string {
    let name = "";
    for (this.offset++; this.skip() !== LIST_END; ) {
      if (this.peek() === SLASH) name += this.bytes.toString("latin1", this.offset, ++this.offset);
      else name += this.word() || this.unexpected("the name of an extension");
    }
    this.offset++;
    return `[${name}]`;
  }

  /** `nameAt` is undefined for an item of a list. */
  private value(name: string, nameAt: Position | undefined, colon: boolean): void {
    const byte = this.skip();
    const at = this.position();
    const closer = byte === LIST_START && nameAt === undefined ? undefined : CLOSERS.get(byte);
    const scalar = closer === undefined ? this.scalar(name, colon) : undefined;
    if (nameAt !== undefined) this.listener.field(name, nameAt);
    this.afterValue = scalar !== undefined;
    if (scalar !== undefined) {
      if (!colon) this.listener.complain(`Put a ":" between ${quote(name)} and its value.`, at);
      this.listener.scalar(scalar, at);
      return;
    }
    if (this.brackets.length >= MAX_DEPTH) this.fail(TOO_DEEP);
    this.offset++;
    this.brackets.push({ opener: String.fromCharCode(byte), closer: closer as number, at, name, colon });
    if (byte === LIST_START) this.listener.openList(at);
    else this.listener.open(at);
  }

  private scalar(name: string, colon: boolean): TextScalar {
    if (isQuote(this.peek())) {
      const strings = [this.string()];
      while (isQuote(this.skip())) {
        if (strings.push(this.string()) > MAX_STRINGS) this.fail(`More than ${MAX_STRINGS} strings stand in a row.`);
      }
      return strings;
    }
    // Two bare words in a row are more likely prose or another syntax than a forgotten colon.
    if (!colon && /[a-z_]/i.test(String.fromCharCode(this.peek()))) this.unexpected(`":" or "{" after ${quote(name)}`);
    const negative = this.peek() === MINUS;
    if (negative) {
      this.offset++;
      this.skip();
    }
    const word = this.word() || this.unexpected(`a value for ${quote(name)}`);
    return negative ? `-${word}` : word;
  }

  private string(): Buffer {
    const at = this.position();
    const closer = this.peek();
    const start = ++this.offset;
    for (let escaped = false; ; ) {
      const byte = this.peek();
      if (byte === END || byte === 0x0a) this.unclosedString(start, at);
      if (byte === 0) this.unexpected("a closing quote");
      this.advance(byte);
      if (byte === closer && !escaped) return this.bytes.subarray(start, this.offset - 1);
      escaped = !escaped && byte === BACKSLASH;
    }
  }
}
