// Shows a running test: redrawn in place in a terminal, and as a plain line now and then anywhere else.
import { createLogUpdate } from "log-update";
import { printable } from "../results/text.js";
import type { DistributedSystemDescription, Progress } from "../schema/generated.js";
import { liveFrame, liveLine } from "./live-frame.js";
import { type LiveFigures, trackProgress } from "./live-state.js";
import { styleOf } from "./style.js";

const REDRAW_MS = 200;
const FIRST_LINE_GAP_NS = 5e9;
/** Lines thin out as a test goes on, so that a day's run does not fill a log. */
const LINE_GAP_SHARE = 0.1;
const LEAST_ROWS = 5;

export class LiveView {
  private readonly stream: NodeJS.WriteStream;
  /** Absent when the stream cannot be redrawn. */
  private readonly screen: ReturnType<typeof createLogUpdate> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private title = "";
  private track: ReturnType<typeof trackProgress> | undefined;
  private latest: { figures: LiveFigures; atMs: number } | undefined;
  private nextLineNs = 0;

  constructor(stream: NodeJS.WriteStream) {
    this.stream = stream;
    const canRedraw =
      Number.isFinite(styleOf(stream).columns) && stream.rows >= LEAST_ROWS && process.env.TERM !== "dumb";
    // A hidden cursor would stay hidden if the process were killed.
    this.screen = canRedraw ? createLogUpdate(stream, { showCursor: true }) : undefined;
  }

  /** Asking takes a little from the traffic, so a log asks no more often than it prints. */
  get progressIntervalMs(): number | undefined {
    return this.screen === undefined ? FIRST_LINE_GAP_NS / 1e6 : undefined;
  }

  begin(title: string, test: DistributedSystemDescription): void {
    this.end();
    [this.title, this.track, this.nextLineNs] = [title, trackProgress(test), FIRST_LINE_GAP_NS / 2];
    if (this.screen === undefined) return;
    this.timer = setInterval(() => this.draw(), REDRAW_MS).unref();
    this.draw();
  }

  readonly onProgress = (progress: Progress): void => {
    const figures = this.track?.(progress);
    if (figures === undefined) return;
    this.latest = { figures, atMs: performance.now() };
    if (this.screen !== undefined || figures.elapsedNs < this.nextLineNs) return;
    this.nextLineNs += Math.max(FIRST_LINE_GAP_NS, figures.elapsedNs * LINE_GAP_SHARE);
    this.stream.write(`${printable(this.title)} ${liveLine(figures)}\n`);
  };

  /** A line that stays, above the picture. */
  readonly onNotice = (text: string): void => {
    this.screen?.clear();
    this.stream.write(`${printable(text)}\n`);
  };

  /** Leaves nothing of the picture behind. */
  end(): void {
    clearInterval(this.timer);
    this.screen?.clear();
    [this.track, this.latest] = [undefined, undefined];
  }

  private draw(): void {
    // A large cluster reports only every few seconds, so the clock runs on between reports.
    const { figures, atMs = 0 } = this.latest ?? {};
    const now = figures && { ...figures, elapsedNs: figures.elapsedNs + (performance.now() - atMs) * 1e6 };
    const style = styleOf(this.stream);
    // Writing in the last column leaves some terminals on the next line.
    const columns = Math.min(style.columns, this.stream.columns) - 1;
    this.screen?.(liveFrame(this.title, now, { ...style, columns }, this.stream.rows));
  }
}
