import { createServer, Socket, type SocketConstructorOpts } from "node:net";
import { createServer as createTlsServer, type TlsOptions } from "node:tls";
import type { OutgoingMessage, RequestHandler, ServerCall } from "../driver.js";
import { Listener } from "../listener.js";
import { FrameWriter } from "./frame-writer.js";
import { FrameReader, readingShared } from "./frames.js";

type Read = (bytes: Buffer, length: number) => void;

class Call implements ServerCall {
  constructor(
    private readonly writer: FrameWriter,
    private readonly id: number,
  ) {}

  reply(message: OutgoingMessage): void {
    this.writer.write(this.id, message);
  }
}

export function createTcpServer(handler: RequestHandler, tls: TlsOptions | undefined, writeAtOnce: boolean): Listener {
  function serve(open: (read: Read) => Socket): void {
    const socket = open((bytes, length) => writer.batch(reader, bytes, length));
    listener.track(socket);
    // A client that does not read its replies is not read from either, which bounds the backlog.
    const writer: FrameWriter = new FrameWriter(socket, writeAtOnce, (backedUp) =>
      backedUp ? socket.pause() : socket.resume(),
    );
    const refuse = (): void => {
      reader.stop();
      socket.destroy();
    };
    const reader: FrameReader = new FrameReader({
      onGreeting: () => {},
      onFrame: (id, bytes, start, end, size) => handler(new Call(writer, id), bytes, start, end, size),
      onTooLarge: refuse,
      onViolation: refuse,
    });
  }

  const server =
    tls === undefined
      ? createServer({ noDelay: true, pauseOnConnect: true }, (socket) =>
          serve((read) => withSharedBuffer(socket, read)),
        )
      : createTlsServer({ ...tls, noDelay: true }, (socket) =>
          serve((read) => socket.on("data", (chunk: Buffer) => read(chunk, chunk.length))),
        );
  const listener: Listener = new Listener(server);
  return listener;
}

/** Node allocates for every read of an accepted socket, and offers `onread` only to a new one: so its handle moves. */
function withSharedBuffer(accepted: Socket, read: Read): Socket {
  const owner = accepted as Socket & { _handle: unknown };
  const handle = owner._handle;
  owner._handle = null;
  accepted.destroy();
  return new Socket({ handle, onread: readingShared(read) } as SocketConstructorOpts);
}
