import * as grpc from "@grpc/grpc-js";
import { onTestFinished } from "vitest";
import { addReflection } from "../../src/control/reflection.js";

export const SERVICES = ["distbench.DistBenchTestSequencer", "distbench.SequencerControl"];
export const LISTED = [...SERVICES, "grpc.reflection.v1.ServerReflection", "grpc.reflection.v1alpha.ServerReflection"];

/** Resolves to the address of a server that has nothing but reflection. */
export async function startReflectionServer() {
  const server = new grpc.Server();
  addReflection(server, SERVICES);
  onTestFinished(() => server.forceShutdown());
  const port = await new Promise((resolve, reject) => {
    server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    );
  });
  return `127.0.0.1:${port}`;
}
