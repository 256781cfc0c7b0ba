// The base of the text and JSON parsers. It takes UTF-8 in chunks, because a result file can be many gigabytes.
import { explainLookalike } from "./characters.js";
import { codePointName, type Position, quote, SyntaxFailure } from "./events.js";

export const END = -1;

const MAX_TOKEN_BYTES: number = 64 << 20;

/** Thrown when a step runs off the end of a chunk. The step is taken again once there is more. */
const NEED_MORE: unique symbol = Symbol("need more input");

/** The part of a scanner that a shortcut reads and moves. */
export interface Cursor {
  readonly bytes: Buffer;
  offset: number;
  line: number;
  /** The offset that column 1 would have if each character so far on this line were one byte. */
  lineStart: number;
}

export abstract class Scanner implements Cursor {
  bytes: Buffer = Buffer.alloc(0);
  offset = 0;
  line = 1;
  lineStart = 0;
  /** Called wherever another value may follow. It may consume whole values, of which the listener then hears nothing. */
  shortcut: ((cursor: Cursor) => void) | undefined;
  private last = false;

  constructor(protected readonly file: string) {}

  /** Consumes a few tokens, changing no state before the last is read. Returns false at the end of the input. */
  protected abstract step(): boolean;

  protected abstract mayTakeShortcut(): boolean;

  write(chunk: Uint8Array): void {
    const view = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    const rest = this.bytes.subarray(this.offset);
    if (rest.length > MAX_TOKEN_BYTES) this.fail(`A value or comment is longer than ${MAX_TOKEN_BYTES >> 20} MiB.`);
    this.bytes = rest.length === 0 ? view : Buffer.concat([rest, view]);
    this.lineStart -= this.offset;
    this.offset = 0;
    for (;;) {
      if (this.shortcut !== undefined && this.mayTakeShortcut()) this.shortcut(this);
      const { offset, line, lineStart } = this;
      try {
        if (!this.step()) return;
      } catch (error) {
        if (error !== NEED_MORE) throw error;
        [this.offset, this.line, this.lineStart] = [offset, line, lineStart];
        return;
      }
    }
  }

  end(chunk: Uint8Array = new Uint8Array()): void {
    this.last = true;
    this.write(chunk);
  }

  protected peek(ahead: number = 0): number {
    if (this.offset + ahead < this.bytes.length) return this.bytes[this.offset + ahead] as number;
    if (this.last) return END;
    throw NEED_MORE;
  }

  /** Steps over a byte of a string or comment, keeping the line and the column true. */
  protected advance(byte: number): void {
    if (byte === 0x0a) {
      this.line++;
      this.lineStart = this.offset + 1;
    } else if ((byte & 0xc0) === 0x80) this.lineStart++;
    this.offset++;
  }

  /** Returns the byte after the white space. */
  protected skipSpace(): number {
    for (;;) {
      const byte = this.peek();
      if (byte !== 0x20 && (byte < 0x09 || byte > 0x0d)) return byte;
      this.advance(byte);
    }
  }

  protected skipLine(): void {
    for (let byte = this.peek(); byte !== 0x0a && byte !== END; byte = this.peek()) this.advance(byte);
  }

  /** A run of letters, digits, dots and underscores, with the sign of an exponent. It may be empty. */
  protected word(): string {
    const start = this.offset;
    const numeric = this.peek() <= 0x39;
    for (let previous = 0; ; this.offset++) {
      const byte = this.peek();
      const sign = numeric && (byte === 0x2b || byte === 0x2d) && (previous | 0x20) === 0x65;
      if (!sign && !isWordByte(byte)) return this.bytes.toString("latin1", start, this.offset);
      previous = byte;
    }
  }

  protected position(): Position {
    return { line: this.line, column: this.offset - this.lineStart + 1 };
  }

  protected fail(cause: string, at: Position = this.position()): never {
    throw new SyntaxFailure(this.file, at, cause);
  }

  /** Fails at the next byte, which is not what the syntax calls for. */
  protected unexpected(expected: string, advice: string = ""): never {
    if (this.peek() === END) this.fail(`Expected ${expected}, but the file ends here. Is it cut short?`);
    const at = this.position();
    this.peek(3);
    const [character = ""] = this.bytes.toString("utf8", this.offset, this.offset + 4);
    const found = /\p{C}/u.test(character)
      ? `the character ${codePointName(character)}`
      : quote(this.word() || character);
    this.fail(explainLookalike(character) ?? `Expected ${expected}, but found ${found}.${advice}`, at);
  }

  /** Fails for a string that began at `start` and has met the end of its line. */
  protected unclosedString(start: number, at: Position): never {
    const ending = this.peek() === END ? "the file. Is it cut short?" : "its line.";
    const lookalike = explainLookalike(this.bytes.toString("utf8", start, this.offset));
    this.fail(`This string has no closing quote before the end of ${ending}${lookalike ? ` ${lookalike}` : ""}`, at);
  }
}

function isWordByte(byte: number): boolean {
  const letter = byte | 0x20;
  return (letter >= 0x61 && letter <= 0x7a) || (byte >= 0x30 && byte <= 0x39) || byte === 0x5f || byte === 0x2e;
}
