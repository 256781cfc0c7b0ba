import { BuilderError } from "./builder-error.js";

const INT32_MAX: number = 2 ** 31 - 1;

/** Parameters by name, each with its default. An empty default means that there is none. */
export type Defaults = Readonly<Record<string, string>>;

export function wholeNumber(name: string, text: string, min: number, max: number = INT32_MAX): number {
  if (!/^\d+$/.test(text)) {
    throw new BuilderError("notANumber", `${name} takes a whole number, not ${JSON.stringify(text)}.`);
  }
  const value = Number(text);
  if (value < min) throw new BuilderError("outOfRange", `${name} must be at least ${min}, not ${text}.`);
  if (value > max) throw new BuilderError("outOfRange", `${name} must be at most ${max}, not ${text}.`);
  return value;
}

/** The parameters of one test. Each default that is read is added to `values`, and so becomes an attribute. */
export class Parameters {
  readonly #values: Map<string, string>;
  readonly #defaults: Defaults;

  constructor(values: Map<string, string>, defaults: Defaults) {
    this.#values = values;
    this.#defaults = defaults;
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  text(name: string): string {
    const value = this.#values.get(name) ?? this.#defaults[name] ?? "";
    if (value !== "") this.#values.set(name, value);
    return value;
  }

  integer(name: string, min: number, max?: number): number {
    return wholeNumber(name, this.text(name), min, max);
  }

  /** A number above 0, as it was written: "0.50" and "0.5" give different test names. */
  decimal(name: string): string {
    const text = this.text(name);
    if (!/^\+?(\d+\.?\d*|\.\d+)$/.test(text)) {
      throw new BuilderError("notANumber", `${name} takes a number such as 2 or 0.5, not ${JSON.stringify(text)}.`);
    }
    if (Number(text) === 0) throw new BuilderError("outOfRange", `${name} must be more than 0.`);
    return text;
  }
}
