// Collects a GenericRequestResponse that arrives in pieces, without ever copying its padding.

/** Field 15, length-delimited. */
const PAYLOAD_TAG = 15 * 8 + 2;
const NOTHING: Uint8Array = new Uint8Array(0);
const FIRST_CAPACITY = 64;
const LARGEST_IDLE_CAPACITY = 4096;

const TAG = 0;
const VARINT = 1;
const LENGTH = 2;
const KEEP = 3;
const SKIP = 4;

/**
 * Give it a message with `write`, split anywhere; `bytes` from 0 up to `length` is then that message without its
 * `payload` fields. It never judges: whatever it does not understand is kept, so a malformed message stays malformed.
 */
export class PayloadSkipper {
  bytes: Uint8Array = NOTHING;
  length: number = 0;
  private state: number = TAG;
  private fieldStart: number = 0;
  private isPayload: boolean = false;
  /** The varint being read, and the weight of its next byte. */
  private value: number = 0;
  private weight: number = 1;
  private remaining: number = 0;

  /** Starts another message. With `keepAll`, it is collected whole and need not be a protocol buffer. */
  reset(keepAll: boolean = false): void {
    if (this.bytes.length > LARGEST_IDLE_CAPACITY) this.bytes = NOTHING;
    this.length = 0;
    this.value = 0;
    this.weight = 1;
    this.state = TAG;
    this.fieldStart = 0;
    if (keepAll) this.keep(Number.POSITIVE_INFINITY);
  }

  write(source: Uint8Array, start: number, end: number): void {
    let at = start;
    while (at < end) {
      if (this.state < KEEP) {
        this.readVarintByte(source[at++] as number);
        continue;
      }
      const count = Math.min(this.remaining, end - at);
      if (this.state === KEEP) {
        this.reserve(count);
        this.bytes.set(source.subarray(at, at + count), this.length);
        this.length += count;
      }
      at += count;
      this.remaining -= count;
      if (this.remaining === 0) this.endField(this.state === SKIP);
    }
  }

  private readVarintByte(byte: number): void {
    this.reserve(1);
    this.bytes[this.length++] = byte;
    this.value += (byte & 0x7f) * this.weight;
    if (byte >= 0x80) {
      this.weight *= 128;
      if (this.weight >= (this.state === VARINT ? 2 ** 70 : 2 ** 35)) this.keep(Number.POSITIVE_INFINITY);
      return;
    }
    const value = this.value;
    this.value = 0;
    this.weight = 1;
    if (this.state === TAG) this.startField(value);
    else if (this.state === VARINT) this.endField(false);
    else if (value === 0) this.endField(this.isPayload);
    else {
      this.state = this.isPayload ? SKIP : KEEP;
      this.remaining = value;
    }
  }

  private startField(tag: number): void {
    const wireType = tag % 8;
    this.isPayload = tag === PAYLOAD_TAG;
    if (wireType === 0) this.state = VARINT;
    else if (wireType === 2) this.state = LENGTH;
    else if (wireType === 1) this.keep(8);
    else if (wireType === 5) this.keep(4);
    // A group, inside which field 15 is another field, or no wire type at all.
    else this.keep(Number.POSITIVE_INFINITY);
  }

  private keep(count: number): void {
    this.state = KEEP;
    this.remaining = count;
  }

  /** A payload's tag and length go only now, so that a message cut short inside it still looks cut short. */
  private endField(drop: boolean): void {
    if (drop) this.length = this.fieldStart;
    this.fieldStart = this.length;
    this.state = TAG;
  }

  private reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(FIRST_CAPACITY, this.length + count, this.length * 2));
    larger.set(this.bytes.subarray(0, this.length));
    this.bytes = larger;
  }
}
