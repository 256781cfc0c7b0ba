function octal(character: string): string {
  return [...Buffer.from(character)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
}

/** In single quotes, on one line, with the escapes that both protobuf text and bash's $'...' understand. */
export function singleQuote(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&").replace(/\p{Cc}/gu, octal)}'`;
}
