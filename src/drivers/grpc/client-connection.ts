// The client's end of one connection.
import type { Duplex } from "node:stream";
import type { OutgoingMessage } from "../../schema/traffic-message.js";
import type { ClientCall } from "../driver.js";
import { compress } from "./compression.js";
import { Connection } from "./connection.js";
import { ErrorCode, errorCodeName, RST_STREAM } from "./frames.js";
import type { Headers } from "./header-reader.js";
import type { Method } from "./method.js";
import { decodeDetail, type Failure, statusName, statusOfHttp, statusOfReset } from "./status.js";
import { type ReceiveOptions, Stream } from "./stream.js";

export interface CallListener extends ClientCall {
  /** Comes before `onReply` or `onFailure` when the server ends a call with trailers, which may be its only headers. */
  onTrailers?(response: Headers, trailers: Headers): void;
}

/** A call, which may take more than one stream if a server turns it away unread. */
export interface Call {
  readonly method: Method;
  readonly message: OutgoingMessage;
  readonly listener: CallListener;
  /** That of its latest stream; 0 before the first. */
  streamId: number;
  isCancelled: boolean;
  /** The response's first headers. */
  response: Headers | undefined;
  /** How often it has been turned away since the client's count of answers was `answersSeen`. */
  refusals: number;
  answersSeen: number;
}

/** What a connection needs of its client. */
export interface ConnectionOwner {
  /** The handshake is done, or there may be room for more calls. */
  onRoom(connection: ClientConnection): void;
  /** The server has ended a call, well or badly. */
  onAnswer(): void;
  /** The server has not acted on these, so they are safe to send again. */
  onRefused(calls: Call[], detail: string): void;
  /** The connection takes no more calls, and will close when those it has are done. */
  onRetired(connection: ClientConnection): void;
  onClosed(connection: ClientConnection, calls: Call[], reason: string, error: Error | undefined): void;
}

export interface ConnectionOptions extends ReceiveOptions {
  readonly lastStreamId: number;
}

function isGrpcResponse(headers: Headers): boolean {
  return headers.httpStatus === 200 && headers.isGrpc;
}

/** `trailers` and `response` are the same in a trailers-only response. */
function failureOf(response: Headers, trailers: Headers | undefined): Failure | undefined {
  if (trailers !== undefined && trailers.grpcStatus > 0) {
    return { cause: statusName(trailers.grpcStatus), detail: decodeDetail(trailers.grpcMessage) };
  }
  if (response.httpStatus !== 200) {
    return { cause: statusOfHttp(response.httpStatus), detail: `The server sent HTTP status ${response.httpStatus}.` };
  }
  if (!response.isGrpc) return { cause: "UNKNOWN", detail: "The reply's content-type is not application/grpc." };
  if (trailers === undefined) return { cause: "INTERNAL", detail: "The reply ended with no trailers." };
  return trailers.grpcStatus === 0 ? undefined : { cause: "UNKNOWN", detail: "The reply has no valid grpc-status." };
}

export class ClientConnection extends Connection<Call> {
  /** The server's SETTINGS have come, so its limits are known. */
  ready: boolean = false;
  private retired: boolean = false;
  private farewell: string = "";
  private acceptEncoding: readonly string[] | undefined = undefined;

  constructor(
    socket: Duplex,
    private readonly owner: ConnectionOwner,
    private readonly options: ConnectionOptions,
  ) {
    super(socket, options, undefined);
  }

  get hasRoom(): boolean {
    return this.ready && !this.retired && this.streams.size < this.peerMaxStreams && !this.sender.output.congested;
  }

  /** Only while `hasRoom`. Never calls the listener. */
  start(call: Call, writeAtOnce: boolean): void {
    this.lastId += this.lastId === 0 ? 1 : 2;
    const stream = new Stream(this.lastId, call);
    this.streams.set(stream.id, stream);
    call.streamId = stream.id;
    const { compressed, headers } = call.method;
    if (compressed === undefined || this.acceptEncoding?.includes(compressed.compression) === false) {
      this.sender.headers(stream.id, headers, false);
      this.sender.message(stream, call.message, false);
    } else {
      const body = compress(call.message, compressed.compression);
      this.sender.headers(stream.id, compressed.headers, false);
      this.sender.message(stream, body, body !== call.message);
    }
    if (writeAtOnce) this.sender.output.flush();
    else this.sender.output.commit();
    if (this.lastId + 2 > this.options.lastStreamId) this.retire();
  }

  /** Resets the call's stream, if it has one here. Never calls the listener. */
  cancel(call: Call): void {
    const stream = this.streams.get(call.streamId);
    if (stream?.call !== call) return;
    this.sender.numberFrame(RST_STREAM, stream.id, ErrorCode.CANCEL);
    this.remove(stream);
    this.sender.output.commit();
    // Later, since the calls that wait for this room may be about to be cancelled too.
    queueMicrotask(() => this.afterChange());
  }

  /** END_STREAM on the last frame has said it all. */
  onMessageSent(): void {}

  onDrain(): void {
    this.afterChange();
  }

  protected onSettings(): void {
    this.ready = true;
    this.afterChange();
  }

  protected onHeaders(_: number, known: Stream<Call> | undefined, headers: Headers, end: boolean): void {
    const stream = known as Stream<Call>;
    const call = stream.call;
    if (call.response === undefined) {
      if (headers.httpStatus >= 100 && headers.httpStatus < 200 && !end) return;
      call.response = headers;
      stream.encoding = headers.encoding;
      this.acceptEncoding = headers.acceptEncoding ?? this.acceptEncoding;
      if (!end) return;
    }
    if (end) {
      call.listener.onTrailers?.(call.response, headers);
      this.complete(stream, failureOf(call.response, headers));
    } else this.reset(stream, ErrorCode.PROTOCOL_ERROR);
  }

  protected onContent(stream: Stream<Call>, bytes: Buffer, start: number, end: number): void {
    const response = stream.call.response;
    if (response === undefined) this.reset(stream, ErrorCode.PROTOCOL_ERROR);
    // An error page is left to run out, because servers drop a client that resets many streams.
    else if (isGrpcResponse(response)) {
      const failure = this.collect(stream, bytes, start, end);
      if (failure !== undefined) this.complete(stream, failure);
    }
  }

  protected onEnd(stream: Stream<Call>): void {
    if (stream.call.response === undefined) this.reset(stream, ErrorCode.PROTOCOL_ERROR);
    else this.complete(stream, failureOf(stream.call.response, undefined));
  }

  protected onReset({ call }: Stream<Call>, code: number): void {
    const detail = `The stream was reset with ${errorCodeName(code)}.`;
    if (code === ErrorCode.REFUSED_STREAM && call.response === undefined) this.owner.onRefused([call], detail);
    else call.listener.onFailure(statusOfReset(code), detail);
    this.afterChange();
  }

  protected onGoAway(lastId: number, code: number, text: string): void {
    this.farewell = `GOAWAY with ${errorCodeName(code)}${text === "" ? "" : ` ${JSON.stringify(text)}`}`;
    // A stream that has been answered was read, whatever the server says now, and must not run twice.
    const unread = [...this.streams.values()].filter(({ id, call }) => id > lastId && call.response === undefined);
    for (const stream of unread) this.remove(stream);
    this.retire();
    this.owner.onRefused(
      unread.map(({ call }) => call),
      `The server sent ${this.farewell}.`,
    );
    this.afterChange();
  }

  protected onClosed(streams: Stream<Call>[], reason: string, error: Error | undefined): void {
    this.retired = true;
    const calls = streams.map(({ call }) => call);
    this.owner.onClosed(this, calls, this.farewell === "" ? reason : `${reason}, after ${this.farewell}`, error);
  }

  private complete(stream: Stream<Call>, known: Failure | undefined): void {
    if (!stream.ended || stream.outgoing !== undefined)
      this.sender.numberFrame(RST_STREAM, stream.id, ErrorCode.CANCEL);
    this.remove(stream);
    this.owner.onAnswer();
    const failure = known ?? stream.finish(this.options);
    const listener = stream.call.listener;
    if (failure === undefined) listener.onReply(stream.bytes, stream.start, stream.end, stream.size);
    else listener.onFailure(failure.cause, failure.detail);
    this.afterChange();
  }

  private retire(): void {
    if (this.retired) return;
    this.retired = true;
    this.owner.onRetired(this);
  }

  private afterChange(): void {
    if (!this.retired) this.owner.onRoom(this);
    else if (this.streams.size === 0) this.close("the connection is used up");
  }
}
