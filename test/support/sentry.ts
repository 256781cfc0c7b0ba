import { createPublicKey, generateKeyPairSync, verify } from "node:crypto";
import { parseEnvelope } from "@sentry/core";
import { expect } from "vitest";

/** Parameters of projectConfig, with keys made for this run. */
export function relayCredentials() {
  const { x, d } = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });
  return { relayPublicKey: x, relayPrivateKey: d, relayId: "0e6f3c52-77aa-4b0c-9d55-3f1c2b8a9e10" };
}

export function isSignedBy(publicKey, { headers, body }) {
  const [signature, header] = headers["x-sentry-relay-signature"]
    .split(".")
    .map((part) => Buffer.from(part, "base64url"));
  const key = createPublicKey({ key: { kty: "OKP", crv: "Ed25519", x: publicKey }, format: "jwk" });
  return verify(null, Buffer.concat([header, Buffer.of(0), Buffer.from(body)]), key, signature);
}

/** The one item of a request's envelope, as Sentry's own parser reads it. */
export function openEnvelope({ url, path = url, body }) {
  const [header, items] = parseEnvelope(Buffer.from(body));
  if (items.length !== 1) throw new Error(`${items.length} items`);
  const [[{ type }, bytes]] = items;
  const project = /^\/api\/(\w+)\/envelope\/$/.exec(path)[1];
  return { header, type, project, payload: JSON.parse(Buffer.from(bytes).toString()) };
}

/** Within five standard deviations, which chance passes less than once in a million times. */
export function expectShare(items, isCounted, share) {
  const deviation = Math.sqrt(items.length * share * (1 - share));
  expect(Math.abs(items.filter(isCounted).length - items.length * share)).toBeLessThanOrEqual(5 * deviation);
}
