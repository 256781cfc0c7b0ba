import { generate } from "selfsigned";

const KEY = { keyType: "ec", curve: "P-256", algorithm: "sha256" };
let authorities = 0;

/**
 * A fresh authority, and a certificate that it signed for localhost, 127.0.0.1 and ::1, good for a server and for a
 * client: `{ ca, cert, key }` as PEM text. Call it again for a stranger's.
 */
export async function makeCertificates() {
  const notBeforeDate = new Date(Date.now() - 3_600_000);
  const authority = await generate([{ name: "commonName", value: `Test authority ${++authorities}` }], {
    ...KEY,
    notBeforeDate,
    extensions: [
      { name: "basicConstraints", cA: true, critical: true },
      { name: "keyUsage", keyCertSign: true, critical: true },
    ],
  });
  const altNames = [
    { type: 2, value: "localhost" },
    { type: 7, ip: "127.0.0.1" },
    { type: 7, ip: "::1" },
  ];
  const leaf = await generate([{ name: "commonName", value: "localhost" }], {
    ...KEY,
    notBeforeDate,
    ca: { key: authority.private, cert: authority.cert },
    extensions: [
      { name: "basicConstraints", cA: false },
      { name: "keyUsage", digitalSignature: true, critical: true },
      { name: "extKeyUsage", serverAuth: true, clientAuth: true },
      { name: "subjectAltName", altNames },
    ],
  });
  return { ca: authority.cert, cert: leaf.cert, key: leaf.private };
}
