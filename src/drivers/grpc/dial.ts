// Opens the socket beneath a client connection.
import { connect, isIP, type LookupFunction } from "node:net";
import { connect as connectTls, type ConnectionOptions as TlsOptions } from "node:tls";
import type { SocketAddress } from "../../schema/socket-address.js";
import { ClientConnection, type ConnectionOptions, type ConnectionOwner } from "./client-connection.js";

const READ_BUFFER_BYTES: number = 1 << 20;

/** Every plain socket of the thread reads into this, since a connection keeps nothing that it has not copied. */
let readBuffer: Buffer | undefined;

export function dial(
  { host, port }: SocketAddress,
  tls: TlsOptions | undefined,
  owner: ConnectionOwner,
  options: ConnectionOptions,
  lookup?: LookupFunction,
): ClientConnection {
  if (tls === undefined) {
    readBuffer ??= Buffer.allocUnsafeSlow(READ_BUFFER_BYTES);
    const buffer = readBuffer;
    const callback = (length: number): boolean => {
      plain.read(buffer, length);
      return true;
    };
    const socket = connect({ host, port, lookup, noDelay: true, onread: { buffer, callback } }, () => plain.greet());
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
