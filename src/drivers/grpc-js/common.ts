import type { ChannelOptions } from "@grpc/grpc-js";
import type { MessageSettings } from "../grpc-settings.js";

export const GENERIC_RPC = "/distbench.Traffic/GenericRpc";

/** The engine reads messages itself. */
export const asItIs = (bytes: Buffer): Buffer => bytes;

export function commonOptions({ maxSendBytes, maxReceiveBytes }: MessageSettings): ChannelOptions {
  return {
    "grpc.max_send_message_length": maxSendBytes,
    "grpc.max_receive_message_length": maxReceiveBytes,
    "grpc.enable_channelz": 0,
  };
}
