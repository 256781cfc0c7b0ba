/** The encoding of text that is not in single bytes, from its byte-order mark or else from where its zero bytes fall. */
export function wideEncoding(bytes: Uint8Array): "utf-16le" | "utf-16be" | "utf-32" | undefined {
  const head = Buffer.from(bytes.subarray(0, 512));
  const start = head.toString("hex", 0, 8);
  if (/^(fffe0000|0000feff|(?!00)..000000(?!00)..000000|000000(?!00)..000000(?!00)..)/.test(start)) return "utf-32";
  if (start.startsWith("fffe")) return "utf-16le";
  if (start.startsWith("feff")) return "utf-16be";
  const units = head.subarray(0, head.length & ~1);
  if (isMarklessText(units.toString("utf16le"))) return "utf-16le";
  return isMarklessText(units.swap16().toString("utf16le")) ? "utf-16be" : undefined;
}

/** Every syntax that is read here starts with an ASCII character, and has more of them even beside a long comment. */
function isMarklessText(text: string): boolean {
  const ascii = text.match(/[\t\n\r -~]/g)?.length ?? 0;
  return (
    /^[\t\n\r -~]/.test(text) && ascii >= Math.max(2, text.length / 8) && !/(?![\t-\r])\p{Cc}/u.test(text.slice(0, -1))
  );
}
