import { type Pattern, payloadNames, payloads } from "./pattern.js";

export const clientServer: Pattern = {
  summary: "Clients keep a fixed number of calls in flight to every server",
  defaults: { client_count: "1", server_count: "1", parallel_queries: "100" },
  build(parameters, duration) {
    const clients = parameters.integer("client_count", 1);
    const servers = parameters.integer("server_count", 1);
    const lanes = parameters.integer("parallel_queries", 1);
    return {
      alias: `${clients}x${servers}x${lanes}`,
      test: {
        services: [
          { name: "client", count: clients },
          { name: "server", count: servers },
        ],
        payload_descriptions: payloads("", 196, 262_144),
        rpc_descriptions: [{ name: "client_server_rpc", client: ["client"], server: "server", ...payloadNames("") }],
        actions: [
          {
            name: "run_queries",
            rpc_name: "client_server_rpc",
            iterations: { ...duration, max_parallel_iterations: BigInt(lanes), warmup_iterations: 1000n },
          },
        ],
        action_lists: [{ name: "client", action_names: ["run_queries"] }, { name: "client_server_rpc" }],
      },
    };
  },
};
