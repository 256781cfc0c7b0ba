import { type Pattern, payloadNames, payloads } from "./pattern.js";

export const tripartite: Pattern = {
  summary: "Clients call the index servers, then the data servers, over and over",
  defaults: { client_count: "1", index_count: "1", data_count: "10" },
  build(parameters, duration) {
    const services = ["client", "index", "data"].map((name) => ({
      name,
      count: parameters.integer(`${name}_count`, 1),
    }));
    return {
      alias: services.map(({ count }) => count).join("x"),
      test: {
        services,
        payload_descriptions: [...payloads("index_", 196, 1024), ...payloads("data_", 64, 512)],
        rpc_descriptions: [
          { name: "client_index_rpc", client: ["client"], server: "index", ...payloadNames("index_") },
          { name: "client_data_rpc", client: ["client"], server: "data", ...payloadNames("data_") },
        ],
        actions: [
          {
            name: "client_do_many_queries",
            action_list_name: "client_do_one_query",
            iterations: { ...duration, warmup_iterations: 1000n },
          },
          { name: "client_queryindex", rpc_name: "client_index_rpc" },
          { name: "client_querydata", rpc_name: "client_data_rpc", dependencies: ["client_queryindex"] },
        ],
        action_lists: [
          { name: "client", action_names: ["client_do_many_queries"] },
          { name: "client_do_one_query", action_names: ["client_queryindex", "client_querydata"] },
          { name: "client_index_rpc" },
          { name: "client_data_rpc" },
        ],
      },
    };
  },
};
