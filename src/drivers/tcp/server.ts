import type { TlsOptions } from "node:tls";
import type { OutgoingMessage, RequestHandler, ServerCall } from "../driver.js";
import { Listener } from "../sockets/listener.js";
import { FrameWriter } from "./frame-writer.js";
import { FrameReader } from "./frames.js";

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
  return Listener.serving((open) => {
    const socket = open((bytes, length) => writer.batch(reader, bytes, length));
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
  }, tls);
}
