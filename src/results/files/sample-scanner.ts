// Encodes the samples of a text or JSON result file straight from its bytes. It knows only the layout that this program
// and the C++ one print, and leaves any other sample to the general parser.
import type { Cursor } from "../../schema/reading/scanner.js";
import { BLOCK_BYTES } from "./peer-logs.js";
import { type FieldLayout, Kind, Literal } from "./sample-layout.js";

/** After a match there are this many more bytes, so a number can be read with no check on the end of the input. */
const INPUT_MARGIN = 32;
/** A sample that encodes to more than about this is left to the general parser. */
const MAX_SAMPLE_BYTES = 8192;
const OUTPUT_MARGIN = 1024;
const POWERS_OF_TEN: Int32Array = new Int32Array(10).map((_, power) => 10 ** power);
const TRUE: Literal = new Literal("true");
const FALSE: Literal = new Literal("false");

export class SampleScanner {
  private readonly output: Uint8Array = new Uint8Array(BLOCK_BYTES + MAX_SAMPLE_BYTES + OUTPUT_MARGIN);
  private length = 0;
  private limit = 0;
  private input: Buffer = Buffer.alloc(0);
  private view: DataView = new DataView(this.input.buffer);
  private at = 0;
  private lineFeeds = 0;

  /** Moves the cursor past the samples that it can read, up to a block of them, and returns a view of their encoding. */
  scan(cursor: Cursor, layouts: readonly FieldLayout[]): Uint8Array {
    if (cursor.bytes !== this.input) {
      this.input = cursor.bytes;
      this.view = new DataView(this.input.buffer, this.input.byteOffset, this.input.length);
    }
    let done = 0;
    for (let index = 0; index < layouts.length && done < BLOCK_BYTES; ) {
      const layout = layouts[index] as FieldLayout;
      this.at = cursor.offset;
      this.length = done;
      this.limit = done + MAX_SAMPLE_BYTES;
      this.lineFeeds = 0;
      if (this.match(layout.lead) && this.value(layout)) {
        done = this.length;
        cursor.offset = this.at;
        cursor.line += this.lineFeeds;
      } else index++;
    }
    if (done > 0) cursor.lineStart = this.input.lastIndexOf(0x0a, cursor.offset - 1) + 1;
    return this.output.subarray(0, done);
  }

  /** Reads what follows a field's lead. */
  private value(field: FieldLayout): boolean {
    this.putVarint(field.tag, 0);
    if (field.kind <= Kind.int32) return this.integer(field.kind === Kind.int32) && this.match(field.tail);
    if (field.kind === Kind.bool) {
      const truth = this.match(TRUE);
      this.output[this.length++] = truth ? 1 : 0;
      return truth || this.match(FALSE);
    }
    // Nearly every length fits in one byte.
    const start = ++this.length;
    if (!(field.kind === Kind.packed ? this.packed(field) : this.fields(field.fields)) || !this.match(field.tail))
      return false;
    const size = this.length - start;
    if (size < 128) this.output[start - 1] = size;
    else {
      this.output.copyWithin(start + 1, start, this.length++);
      this.output[start - 1] = size | 128;
      this.output[start] = size >> 7;
    }
    return true;
  }

  private fields(fields: readonly FieldLayout[]): boolean {
    for (let index = 0, first = true; index < fields.length; index++) {
      const field = fields[index] as FieldLayout;
      if (this.match(first ? field.firstLead : field.lead)) {
        if (!this.value(field)) return false;
        first = false;
      } else if (field.numberedLead !== undefined && this.match(field.numberedLead)) {
        const { length } = this;
        if (!this.integer(false)) return false;
        this.length = length;
      }
    }
    return true;
  }

  private packed(field: FieldLayout): boolean {
    do {
      if (this.length > this.limit || !this.integer(false)) return false;
    } while (this.match(field.between));
    return true;
  }

  private match(literal: Literal): boolean {
    const { at, view, input } = this;
    const { length, words, bytes } = literal;
    if (at + length + INPUT_MARGIN > input.length) return false;
    if (length < 8) {
      for (let index = 0; index < length; index++) if (input[at + index] !== bytes[index]) return false;
    } else {
      // Leads differ at their ends, and have the same indent.
      if (view.getFloat64(at + length - 8, true) !== literal.lastWord) return false;
      for (let index = 0; index < words.length - 1; index++) {
        if (view.getFloat64(at + 8 * index, true) !== words[index]) return false;
      }
    }
    this.at = at + length;
    this.lineFeeds += literal.lineFeeds;
    return true;
  }

  /** A decimal integer. Whatever follows it must match a literal, which rules out any other number. */
  private integer(int32: boolean): boolean {
    const { input } = this;
    const negative = input[this.at] === 0x2d;
    const start = this.at + (negative ? 1 : 0);
    let at = start;
    let low = 0;
    let rounded = 0;
    // Nine digits at a time fit integer arithmetic.
    for (let more = true; more && at < start + 19; ) {
      const from = at;
      let part = 0;
      for (; at < from + 9; at++) {
        const digit = (input[at] as number) - 0x30;
        if (digit >>> 0 > 9) break;
        part = (part * 10 + digit) | 0;
      }
      const scale = POWERS_OF_TEN[at - from] as number;
      low = (Math.imul(low, scale) + part) | 0;
      rounded = rounded * scale + part;
      more = at === from + 9;
    }
    if (at === start || (input[start] === 0x30 && at > start + 1)) return false;
    // The low half is exact, and the rounded value is near enough to give the high half.
    const high = at - start < 10 ? 0 : Math.round((rounded - (low >>> 0)) / 2 ** 32);
    if (int32 ? rounded >= 2 ** 31 : high >= 2 ** 31) return false;
    this.at = at;
    if (negative) this.putVarint(-low | 0, (~high + (low === 0 ? 1 : 0)) | 0);
    else this.putVarint(low, high | 0);
    return true;
  }

  private putVarint(lowHalf: number, highHalf: number): void {
    const { output } = this;
    let { length } = this;
    let low = lowHalf;
    for (let high = highHalf; high !== 0 || low >>> 7 !== 0; high >>>= 7) {
      output[length++] = low | 128;
      low = (low >>> 7) | (high << 25);
    }
    output[length++] = low;
    this.length = length;
  }
}
