// Word processors and web pages swap plain characters for ones that look the same. These messages name them.
import { codePointName } from "./events.js";

const LOOKALIKES: readonly (readonly [RegExp, string, string])[] = [
  [
    /[\u2018-\u201f\u00ab\u00bb\u2039\u203a\u2032\u2033\uff02]/,
    "typographic quote",
    'Replace it with a plain quote (").',
  ],
  [/[\u00a0\u2007\u202f]/, "no-break space", "Replace it with a plain space."],
  [/[\u2000-\u200a\u205f\u3000]/, "typographic space", "Replace it with a plain space."],
  [/[\u2010-\u2015\u2212]/, "typographic dash", "Replace it with a plain hyphen (-)."],
  [/\ufeff/, "byte-order mark", "Only the start of a file may have one: delete it."],
  [/[\u200b-\u200f\u2060\u00ad]/, "invisible character", "Delete it."],
];

/** Sentences about the first character of `text` that only looks like a plain one, if there is any. */
export function explainLookalike(text: string): string | undefined {
  for (const [pattern, name, cure] of LOOKALIKES) {
    const character = pattern.exec(text)?.[0];
    if (character === undefined) continue;
    const shown = /[\p{Z}\p{C}]/u.test(character) ? "" : ` ${character}`;
    return `Found the ${name}${shown} (${codePointName(character)}). ${cure}`;
  }
  return undefined;
}
