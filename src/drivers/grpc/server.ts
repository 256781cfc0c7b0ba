// A gRPC server for unary methods.
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { createServer as createTlsServer, type TlsOptions } from "node:tls";
import { DistbenchError, messageOf } from "../../schema/errors.js";
import type { RequestHandler } from "../driver.js";
import type { GrpcSettings, MessageSettings } from "../grpc-settings.js";
import { type Request, ServerConnection, type Service } from "./server-connection.js";
import { cureFor } from "./socket-errors.js";

const DEFAULT_MAX_STREAMS: number = 1 << 16;
/** Every peer of a large clique dials at the same moment. The kernel lowers this to its own limit. */
const BACKLOG = 65_535;

export interface ServerOptions extends MessageSettings {
  /** By path, such as /package.Service/Method. */
  readonly methods: ReadonlyMap<string, RequestHandler>;
  readonly serverType: GrpcSettings["serverType"];
  /** Per connection. */
  readonly maxStreams?: number;
  /** Handlers get every byte of a request. Without it, a GenericRequestResponse may lose its payload. */
  readonly keepWhole?: boolean;
  readonly tls?: TlsOptions;
  warn(message: string): void;
}

export class GrpcServer {
  private readonly server: Server;
  private readonly connections: Set<ServerConnection> = new Set();
  /** Under TLS, the plain sockets beneath, some of which have no connection yet. */
  private readonly plainSockets: Set<Socket> = new Set();
  private queue: Request[] = [];
  private listening: Promise<unknown> | undefined = undefined;

  constructor(private readonly options: ServerOptions) {
    const service: Service = {
      methods: options.methods,
      maxSendBytes: options.maxSendBytes,
      maxReceiveBytes: options.maxReceiveBytes,
      compression: options.compression,
      keepWhole: options.keepWhole ?? false,
      maxStreams: options.maxStreams ?? DEFAULT_MAX_STREAMS,
      writeAtOnce: options.serverType === "handoff",
      defer: options.serverType === "inline" ? undefined : (request: Request): void => this.enqueue(request),
      onClosed: (connection: ServerConnection): void => void this.connections.delete(connection),
    };
    const accept = (socket: Socket): void => void this.connections.add(new ServerConnection(socket, service));
    if (options.tls === undefined) this.server = createServer({ noDelay: true }, accept);
    else {
      this.server = createTlsServer({ ...options.tls, noDelay: true, ALPNProtocols: ["h2"] }, accept);
      this.server.on("tlsClientError", (_: Error, socket: Socket) => socket.destroy());
      this.server.on("connection", (socket: Socket) => {
        this.plainSockets.add(socket);
        socket.on("close", () => this.plainSockets.delete(socket));
      });
    }
  }

  /** Resolves to the port, which the system chooses. */
  async listen(host: string): Promise<number> {
    try {
      this.listening = once(this.server.listen({ host, port: 0, backlog: BACKLOG }), "listening");
      await this.listening;
    } catch (error) {
      throw new DistbenchError(`Cannot listen on ${host}: ${messageOf(error)}.${cureFor(error)}`);
    }
    let warned = false;
    this.server.on("error", (error: Error) => {
      if (!warned) this.options.warn(`Cannot accept a connection on ${host}: ${error.message}.${cureFor(error)}`);
      warned = true;
    });
    return (this.server.address() as AddressInfo).port;
  }

  async close(): Promise<void> {
    // Closing in the middle of `listen` would leave that waiting for ever.
    await Promise.allSettled([this.listening]);
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const connection of this.connections) connection.close("the server is shutting down");
    for (const socket of this.plainSockets) socket.destroy();
    await closed;
  }

  private enqueue(request: Request): void {
    if (this.queue.push(request) === 1) setImmediate(() => this.drain());
  }

  private drain(): void {
    const requests = this.queue;
    this.queue = [];
    for (const request of requests) {
      if (this.options.serverType === "polling") request.run();
      else setImmediate(() => request.run());
    }
  }
}
