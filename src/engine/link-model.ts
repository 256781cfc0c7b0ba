// What a bad link does to a message. It acts above the transport, so it delays whole messages and damages none.
import type { Impairment } from "../schema/generated.js";
import type { Random } from "./random.js";

/** The payload of a TCP segment on Ethernet. */
const PACKET_BYTES = 1448;
/** Linux's least retransmission time-out, and how often it tries. */
const FIRST_TIMEOUT_NS = 200e6;
const MOST_RETRIES = 15;

/** One direction of a link, which carries one message after another. */
export class Wire {
  private busyUntilNs: number = Number.NEGATIVE_INFINITY;

  /** When the message's last byte has passed. */
  carry({ bandwidth_mbps }: Impairment, bytes: number, nowNs: number): number {
    if (bandwidth_mbps === undefined) return nowNs;
    this.busyUntilNs = Math.max(nowNs, this.busyUntilNs) + (bytes * 8e3) / bandwidth_mbps;
    return this.busyUntilNs;
  }
}

/** The time from leaving the wire to arriving. Infinity if the message never gets through. */
export function flightNs(impairment: Impairment, bytes: number, random: Random): number {
  const { latency_ms = 0, jitter_ms = 0, loss_percent = 0 } = impairment;
  let delayNs = Math.max(0, latency_ms + (jitter_ms === 0 ? 0 : jitter_ms * (2 * random() - 1))) * 1e6;
  if (loss_percent === 0) return delayNs;

  // The loss of a packet that others follow is noticed from those, and costs a round trip. The last one's takes a time-out.
  const loss = loss_percent / 100;
  const followed = Math.ceil(bytes / PACKET_BYTES) - 1;
  if (followed > 0 && random() >= (1 - loss) ** followed) delayNs += latency_ms * 1e6;
  for (let retries = 0; random() < loss; retries++) {
    if (retries === MOST_RETRIES) return Number.POSITIVE_INFINITY;
    delayNs += FIRST_TIMEOUT_NS * 2 ** retries;
  }
  return delayNs;
}
