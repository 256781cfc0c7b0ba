// A listening socket that can be closed together with everything that it accepted.
import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { DistbenchError, messageOf } from "../schema/errors.js";
import { encodeResponderInfo } from "../schema/socket-address.js";
import { cureFor } from "./grpc/socket-errors.js";

export class Listener {
  private readonly sockets: Set<Socket> = new Set();

  constructor(private readonly server: Server) {
    server.on("connection", (socket: Socket) => this.track(socket));
  }

  track(socket: Socket): void {
    this.sockets.add(socket);
    socket.on("error", () => {}).on("close", () => this.sockets.delete(socket));
  }

  /** Resolves to the responder_info. */
  async listen(host: string): Promise<Uint8Array> {
    // The backlog is for a whole clique that dials at once.
    const listening = once(this.server.listen({ host, port: 0, backlog: 65_535 }), "listening");
    await listening.catch((error: unknown) => {
      throw new DistbenchError(`Cannot listen on ${host}: ${messageOf(error)}.${cureFor(error)}`);
    });
    // A connection that cannot be accepted fails at its client, which reports it.
    this.server.on("error", () => {});
    return encodeResponderInfo({ host, port: (this.server.address() as AddressInfo).port });
  }

  close(): Promise<void> {
    for (const socket of this.sockets) socket.destroy();
    return new Promise((resolve) => this.server.close(() => resolve()));
  }
}
