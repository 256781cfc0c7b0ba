// Decodes HPACK's Huffman code (RFC 7541, appendix B). The code is canonical, so the lengths alone define it.
import { ConnectionError, ErrorCode } from "./frames.js";

const END_OF_STRING = 256;

/** By code length in bits: the symbols in rising order, as text or as decimal numbers. */
const PRINTABLE: Readonly<Record<number, string>> = {
  5: "012aceiost",
  6: " %-./3456789=A_bdfghlmnpru",
  7: ":BCDEFGHIJKLMNOPQRSTUVWYjkqvwxyz",
  8: "&*,;XZ",
  10: '!"()?',
  11: "'+|",
  12: "#>",
  13: "\0$@[]~",
  14: "^}",
  15: "<`{",
};
const NUMBERED: Readonly<Record<number, string>> = {
  19: "92 195 208",
  20: "128 130 131 162 184 194 224 226",
  21: "153 161 167 172 176 177 179 209 216 217 227 229 230",
  22: "129 132 133 134 136 146 154 156 160 163 164 169 170 173 178 181 185 186 187 189 190 196 198 228 232 233",
  23: "1 135 137 138 139 140 141 143 147 149 150 151 152 155 157 158 165 166 168 174 175 180 182 183 188 191 197 231 239",
  24: "9 142 144 145 148 159 171 206 215 225 236 237",
  25: "199 207 234 235",
  26: "192 193 200 201 202 205 210 213 218 219 238 240 242 243 255",
  27: "203 204 211 212 214 221 222 223 241 244 245 246 247 248 250 251 252 253 254",
  28: "2 3 4 5 6 7 8 11 12 14 15 16 17 18 19 20 21 23 24 25 26 27 28 29 30 31 127 220 249",
  30: "10 13 22 256",
};

const SYMBOLS_BY_LENGTH: readonly (readonly number[])[] = Array.from(
  { length: 31 },
  (_: unknown, bits: number): number[] =>
    NUMBERED[bits]?.split(" ").map(Number) ?? [...Buffer.from(PRINTABLE[bits] ?? "", "latin1")],
);

/** One character per byte. */
export function decodeHuffman(bytes: Buffer, start: number, end: number): string {
  const text = Buffer.allocUnsafe(Math.floor(((end - start) * 8) / 5));
  let length = 0;
  let bits = 0;
  /** The bits so far, less the first code of that many bits. */
  let rank = 0;
  let allOnes = 1;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    for (let shift = 7; shift >= 0; shift--) {
      const bit = (byte >> shift) & 1;
      const symbols = SYMBOLS_BY_LENGTH[++bits] as readonly number[];
      rank = rank * 2 + bit;
      if (rank >= symbols.length) {
        rank -= symbols.length;
        allOnes &= bit;
        continue;
      }
      if (symbols[rank] === END_OF_STRING) throw badCode();
      text[length++] = symbols[rank] as number;
      bits = 0;
      rank = 0;
      allOnes = 1;
    }
  }
  if (bits > 7 || allOnes === 0) throw badCode();
  return text.toString("latin1", 0, length);
}

function badCode(): ConnectionError {
  return new ConnectionError(ErrorCode.COMPRESSION_ERROR, "a header has a bad Huffman code");
}
