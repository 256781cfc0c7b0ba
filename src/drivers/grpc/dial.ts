// Opens the socket beneath a client connection.
import { connect, isIP, type LookupFunction } from "node:net";
import { connect as connectTls, type ConnectionOptions as TlsOptions } from "node:tls";
import type { SocketAddress } from "../../schema/socket-address.js";
import { readingShared } from "../sockets/reading.js";
import { ClientConnection, type ConnectionOptions, type ConnectionOwner } from "./client-connection.js";

export function dial(
  { host, port }: SocketAddress,
  tls: TlsOptions | undefined,
  owner: ConnectionOwner,
  options: ConnectionOptions,
  lookup?: LookupFunction,
): ClientConnection {
  if (tls === undefined) {
    const onread = readingShared((bytes, length) => plain.read(bytes, length));
    const socket = connect({ host, port, lookup, noDelay: true, onread }, () => plain.greet());
    const plain: ClientConnection = new ClientConnection(socket, owner, options);
    return plain;
  }
  const servername = isIP(host) === 0 ? host : undefined;
  const socket = connectTls({ servername, ...tls, host, port, lookup, ALPNProtocols: ["h2"] }, () => {
    socket.setNoDelay(true);
    if (socket.alpnProtocol === "h2") secure.greet();
    else secure.destroy("the server does not offer HTTP/2 over TLS");
  });
  const secure: ClientConnection = new ClientConnection(socket, owner, options);
  socket.on("data", (bytes: Buffer) => secure.read(bytes, bytes.length));
  return secure;
}
