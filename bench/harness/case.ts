// What a case is, and how its contenders take turns.
import type { Options } from "./options.js";
import type { Row } from "./rows.js";

export type Figures<Key extends string = string> = Readonly<Record<Key, number>>;

export interface Run {
  readonly contender: string;
  readonly figures: Figures;
}

export interface Context extends Options {
  /** Empty at the start of the case, and removed after it. */
  readonly directory: string;
  note(text: string): void;
  record(run: Run): void;
}

export interface Case {
  readonly name: string;
  readonly summary: string;
  /** Throws if any count is wrong. Its processes are ended for it. */
  run(context: Context): Promise<Row[]>;
}

export type Contenders<Key extends string> = Record<string, (() => Promise<Figures<Key>>) | undefined>;

/** One figure's median for each contender. */
export type Medians<Key extends string> = (figure: Key) => ReadonlyMap<string, number>;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

/** Runs each contender that is present once a round, so that a change in the machine's speed hits them alike. */
export async function alternate<Key extends string>(
  { rounds, record }: Pick<Context, "rounds" | "record">,
  contenders: Contenders<Key>,
): Promise<Medians<Key>> {
  const runs = new Map<string, Figures<Key>[]>();
  for (let round = 0; round < rounds; round++) {
    for (const [contender, measure] of Object.entries(contenders)) {
      if (measure === undefined) continue;
      const figures = await measure();
      record({ contender, figures });
      runs.set(contender, [...(runs.get(contender) ?? []), figures]);
    }
  }
  return (figure) => new Map([...runs].map(([name, all]) => [name, median(all.map((each) => each[figure]))]));
}

export function expectCount(what: string, found: number, least: number, most: number = least): void {
  if (found >= least && found <= most) return;
  const wanted = least === most ? least : most === Infinity ? `${least} or more` : `${least} to ${most}`;
  throw new Error(`${what}: counted ${found}, and it should be ${wanted}.`);
}

export function warmupSeconds({ seconds }: Options): number {
  return seconds / 4;
}
