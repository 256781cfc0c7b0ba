// How a relay proves who it is: an Ed25519 signature of a small header and the body.
import { createPrivateKey, createPublicKey, type KeyObject, sign } from "node:crypto";
import { rfc3339 } from "./envelope.js";

/** What comes before the 32-byte seed in PKCS #8, by RFC 8410. */
const PKCS8_PREFIX: Buffer = Buffer.from("302e020100300506032b657004220420", "hex");

export function isRelayKey(text: string): boolean {
  return /^[\w-]{43}=?$/.test(text);
}

export function signingKey(privateKey: string): KeyObject {
  const key = Buffer.concat([PKCS8_PREFIX, Buffer.from(privateKey, "base64url")]);
  return createPrivateKey({ key, format: "der", type: "pkcs8" });
}

export function isKeyPair(publicKey: string, privateKey: string): boolean {
  const { x = "" } = createPublicKey(signingKey(privateKey)).export({ format: "jwk" });
  return Buffer.from(x, "base64url").equals(Buffer.from(publicKey, "base64url"));
}

export function relaySignature(key: KeyObject, body: string, nowMs: number): string {
  const header = JSON.stringify({ t: rfc3339(nowMs) });
  const signature = sign(null, Buffer.from(`${header}\0${body}`), key);
  return `${signature.toString("base64url")}.${Buffer.from(header).toString("base64url")}`;
}
