// The table: figures, their ratios, and targets.
import { table } from "../../dist/report/table.js";

/** Bounds on the ratio, or on the value in a row that has no ratio. */
export interface Target {
  readonly least?: number;
  readonly most?: number;
}

export interface Row {
  readonly figure: string;
  readonly of: string;
  readonly value: number;
  readonly beside?: { readonly name: string; readonly value: number };
  readonly target?: Target | undefined;
}

export type Pairing = readonly [of: string, beside: string, target?: Target];

/** A row for each pairing whose sides both ran, and one without a ratio for a first side that would have none. */
export function compare(figure: string, values: ReadonlyMap<string, number>, pairings: readonly Pairing[]): Row[] {
  return [...new Set(pairings.map(([of]) => of))].flatMap((of): Row[] => {
    const value = values.get(of);
    if (value === undefined) return [];
    const rows = pairings.flatMap(([first, name, target]): Row[] => {
      const other = first === of ? values.get(name) : undefined;
      return other === undefined ? [] : [{ figure, of, value, beside: { name, value: other }, target }];
    });
    return rows.length > 0 ? rows : [{ figure, of, value }];
  });
}

export function ratioOf({ value, beside }: Row): number | undefined {
  return beside && value / beside.value;
}

export function isMet(row: Row): boolean | undefined {
  if (row.target === undefined) return undefined;
  const { least = -Infinity, most = Infinity } = row.target;
  const judged = ratioOf(row) ?? row.value;
  return judged >= least && judged <= most;
}

function numberText(value: number | undefined): string {
  return value?.toLocaleString("en-US", { maximumSignificantDigits: 3 }) ?? "";
}

function targetText({ least, most }: Target = {}): string {
  if (least === undefined) return most === undefined ? "" : `<= ${most}`;
  return most === undefined ? `>= ${least}` : `${least} to ${most}`;
}

export function tableOf(cases: readonly { readonly name: string; readonly rows: readonly Row[] }[]): string[] {
  const lines = cases.flatMap(({ name, rows }) =>
    rows.map((row) => [
      name,
      row.figure,
      row.beside ? `${row.of} / ${row.beside.name}` : row.of,
      ...[row.value, row.beside?.value, ratioOf(row)].map(numberText),
      targetText(row.target),
      row.target === undefined ? "" : isMet(row) ? "met" : "MISSED",
    ]),
  );
  return table([["case", "figure", "A / B", "A", "B", "ratio", "target", ""], ...lines], 3);
}
