// GenericRequestResponse on the hot path: the padding is described on the way out and skipped on the way in.

export const FILLER_BYTE = 0x44;

/** The largest request or reply that a test may ask for. */
export const MAX_MESSAGE_BYTES: number = 1 << 30;

/** An encoded message: `head`, then `fill` bytes of FILLER_BYTE. Never changed, so a driver may cache by identity. */
export interface OutgoingMessage {
  readonly head: Uint8Array;
  readonly fill: number;
}

/** The message as one buffer, for drivers that cannot write it in pieces. */
export function messageBytes(message: OutgoingMessage): Buffer {
  const bytes = Buffer.allocUnsafe(message.head.length + message.fill);
  bytes.set(message.head);
  return bytes.fill(FILLER_BYTE, message.head.length);
}
