// Notices a peer that has gone silent. HTTP/2's keep-alive cannot serve here: its patience is fixed for a whole server,
// and it blames the peer for the time in which this process itself was not running.

const TICK_MS = 500;
/** On a host with room for its nodes. It leaves time to stop the others and save their results within 15 s. */
export const USUAL_PATIENCE_MS = 9000;

export class Watchdog {
  private leftMs: number = USUAL_PATIENCE_MS;
  private readonly timer: NodeJS.Timeout;

  /** Silence is counted in ticks, so a pause of this process, however long, counts as one. */
  constructor(onSilence: () => void) {
    this.timer = setInterval(() => {
      this.leftMs -= TICK_MS;
      if (this.leftMs > 0) return;
      this.stop();
      onSilence();
    }, TICK_MS);
  }

  /** The peer has shown that it is there, and has this long to do so again. */
  heard(patienceMs: number): void {
    this.leftMs = patienceMs;
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
