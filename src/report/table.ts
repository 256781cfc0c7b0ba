import { printable } from "../results/text.js";

/** Lines of aligned columns: the first `textColumns` to the left, and the figures after them to the right. */
export function table(rows: readonly (readonly string[])[], textColumns: number = 1): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = (cells[0] ?? []).map((_, at) =>
    cells.reduce((width, row) => Math.max(width, row[at]?.length ?? 0), 0),
  );
  const pad = (cell: string, at: number): string => cell[at < textColumns ? "padEnd" : "padStart"](widths[at] ?? 0);
  return cells.map((row) => row.map(pad).join("  ").trimEnd());
}
