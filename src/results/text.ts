const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** Spells out the characters that would break a line, steer a terminal or reverse the text around them. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** "a, b, c and 7 more". */
export function fewOf(items: readonly string[], limit = 3): string {
  const shown = items.slice(0, limit).join(", ");
  return items.length > limit ? `${shown} and ${items.length - limit} more` : shown;
}

/** As C's printf("%.*f"), which rounds an exact half to the even digit, where toFixed rounds it up. */
export function fixed(value: number, decimals: number): string {
  const text = value.toFixed(decimals);
  const exactHalf = Math.abs(value * 2 ** (decimals + 1)) % 2 === 1;
  const last = Number(text.at(-1));
  if (!exactHalf) return text;
  // Rounding up gave an odd digit just when rounding down gives an even one, and then nothing was carried.
  return last % 2 === 1 ? `${text.slice(0, -1)}${last - 1}` : text;
}
