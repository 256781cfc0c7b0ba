// A gRPC server for unary methods.
import type { TlsOptions } from "node:tls";
import type { RequestHandler } from "../driver.js";
import type { GrpcSettings, MessageSettings } from "../grpc-settings.js";
import { Listener } from "../sockets/listener.js";
import { type Request, ServerConnection, type Service } from "./server-connection.js";

const DEFAULT_MAX_STREAMS: number = 1 << 16;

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
  private readonly listener: Listener;
  private readonly connections: Set<ServerConnection> = new Set();
  private queue: Request[] = [];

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
    this.listener = Listener.serving(
      (open) => {
        const connection: ServerConnection = new ServerConnection(
          open((bytes, length) => connection.read(bytes, length)),
          service,
        );
        this.connections.add(connection);
      },
      options.tls && { ...options.tls, ALPNProtocols: ["h2"] },
    );
  }

  /** Resolves to the port, which the system chooses. */
  listen(host: string): Promise<number> {
    return this.listener.listen(host, this.options.warn);
  }

  close(): Promise<void> {
    return this.listener.close(() => {
      for (const connection of this.connections) connection.close("the server is shutting down");
    });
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
