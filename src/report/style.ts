// How wide the output may be, and whether it may have colour.
import { styleText } from "node:util";
import wrapAnsi from "wrap-ansi";

export type Tone = "bold" | "dim" | "green" | "red" | "yellow";

export interface Style {
  readonly columns: number;
  paint(tone: Tone, text: string): string;
}

export const PLAIN: Style = { columns: Number.POSITIVE_INFINITY, paint: (_tone, text) => text };

/** A terminal that has been given no size says that it has 0 columns. */
const LEAST_COLUMNS = 20;

/** Plain for a file or a pipe. In a terminal, NO_COLOR and TERM=dumb turn the colours off. */
export function styleOf(stream: NodeJS.WriteStream): Style {
  if (!stream.isTTY) return PLAIN;
  return {
    columns: stream.columns >= LEAST_COLUMNS ? stream.columns : PLAIN.columns,
    paint: stream.hasColors() ? (tone, text) => styleText(tone, text, { validateStream: false }) : PLAIN.paint,
  };
}

/** Breaks a long line between words, and indents what follows. */
export function wrapped(line: string, { columns }: Style): string {
  if (columns === PLAIN.columns) return line;
  return wrapAnsi(line, columns - 2, { hard: true }).replaceAll("\n", "\n  ");
}
