import stringWidth from "string-width";
import { printable } from "../results/text.js";

type Rows = readonly (readonly string[])[];

const GAP = 2;
/** Columns are dropped before the first one is cut to less than this. */
const NAME_WIDTH = 18;
const LEAST_NAME_WIDTH = 6;

function widthsOf(rows: Rows): number[] {
  return (rows[0] ?? []).map((_, at) => rows.reduce((width, row) => Math.max(width, stringWidth(row[at] ?? "")), 0));
}

/** Lines of aligned columns: the first `textColumns` to the left, and the figures after them to the right. */
export function table(rows: Rows, textColumns: number = 1): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths = widthsOf(cells);
  const pad = (cell: string, at: number): string => {
    const blanks = " ".repeat(Math.max(0, (widths[at] ?? 0) - stringWidth(cell)));
    return at < textColumns ? cell + blanks : blanks + cell;
  };
  return cells.map((row) => row.map(pad).join(" ".repeat(GAP)).trimEnd());
}

/** Takes out the middle, because the names in one test often differ only at an end. */
export function shortened(text: string, width: number): string {
  if (stringWidth(text) <= width) return text;
  const characters = [...text];
  for (let kept = Math.min(width, characters.length) - 1; kept > 0; kept--) {
    const tail = characters.slice(characters.length - Math.floor(kept / 2));
    const cut = [...characters.slice(0, Math.ceil(kept / 2)), "…", ...tail].join("");
    if (stringWidth(cut) <= width) return cut;
  }
  return "…";
}

/** A table that fits in `columns`. It drops the columns that `spare` names, in that order, and shortens the first. */
export function fittedTable(rows: Rows, columns: number, spare: readonly string[]): string[] {
  let cells = rows.map((row) => row.map(printable));
  const room = (): number => widthsOf(cells).reduce((left, width, at) => left - (at > 0 ? width + GAP : 0), columns);
  for (const title of spare) {
    if (room() >= Math.min(NAME_WIDTH, widthsOf(cells)[0] ?? 0)) break;
    const at = cells[0]?.indexOf(title, 1) ?? -1;
    if (at > 0) cells = cells.map((row) => row.toSpliced(at, 1));
  }
  const width = Math.max(LEAST_NAME_WIDTH, room());
  return table(cells.map(([name = "", ...rest]) => [shortened(name, width), ...rest]));
}
