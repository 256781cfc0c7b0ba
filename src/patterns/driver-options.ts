// The drivers that a pattern can name, and the settings that each one's parameters turn into.
import type { Init } from "../schema/binary.js";
import type { NamedSetting } from "../schema/generated.js";
import type { Defaults, Parameters } from "./parameters.js";

type Setting = Init<NamedSetting>;

export interface DriverChoice {
  readonly defaults: Defaults;
  /** `alias` holds the pieces of protocol_alias that follow the driver's name. `ip` is "ipv4", "ipv6" or empty. */
  build(parameters: Parameters, ip: string): { alias: string[]; server: Setting[]; client?: Setting[] };
}

const POOL_DEFAULTS: Defaults = { threadpool_type: "", threadpool_size: "0" };

const text = (name: string, value: string): Setting[] => (value === "" ? [] : [{ name, string_value: value }]);
const integer = (name: string, value: number): Setting => ({ name, int64_value: BigInt(value) });

function threadPool(parameters: Parameters): { type: string; size: number; alias: string[]; settings: Setting[] } {
  const type = parameters.text("threadpool_type");
  const size = parameters.integer("threadpool_size", 0);
  return {
    type,
    size,
    alias: [type, size === 0 ? "" : `${size}`],
    settings: [...text("threadpool_type", type), ...(size === 0 ? [] : [integer("threadpool_size", size)])],
  };
}

const grpc: DriverChoice = {
  defaults: { client_type: "polling", server_type: "inline", transport: "", ...POOL_DEFAULTS },
  build(parameters, ip) {
    const clientType = parameters.text("client_type");
    const serverType = parameters.text("server_type");
    const transport = parameters.text("transport");
    const pool = threadPool(parameters);
    const pooled = serverType !== "inline";
    return {
      alias: [clientType, serverType, ip, ...(pooled ? pool.alias : []), transport],
      server: [...text("server_type", serverType), ...(pooled ? pool.settings : []), ...text("transport", transport)],
      client: text("client_type", clientType),
    };
  },
};

const plain: DriverChoice = { defaults: {}, build: (_parameters, ip) => ({ alias: [ip], server: [] }) };

const homa: DriverChoice = {
  defaults: { client_threads: "1", server_threads: "1", nocopy: "1", ping_pong: "0", ...POOL_DEFAULTS },
  build(parameters, ip) {
    const clientThreads = parameters.integer("client_threads", 1);
    const serverThreads = parameters.integer("server_threads", 1);
    const nocopy = parameters.integer("nocopy", 0);
    const pingPong = parameters.integer("ping_pong", 0);
    const pool = threadPool(parameters);
    const mode = pingPong ? "pingpong" : nocopy ? "nocopy" : "";
    return {
      alias: [mode, ip, `${serverThreads}x${clientThreads}x${pool.size}`, pool.type],
      server: [
        ...pool.settings,
        integer("server_threads", serverThreads),
        integer("client_threads", clientThreads),
        integer("nocopy", nocopy),
        integer("ping_pong", pingPong),
      ],
    };
  },
};

const mercury: DriverChoice = {
  defaults: { transport: "ofi+tcp", ...POOL_DEFAULTS },
  build(parameters, ip) {
    const transport = parameters.text("transport");
    const pool = threadPool(parameters);
    const address = transport === "ofi+tcp" ? "ofi+tcp://__SERVER_IP__" : transport;
    return {
      alias: [transport, ip, ...pool.alias],
      server: [...text("hg_init_info_string", address), ...pool.settings],
    };
  },
};

export const DRIVERS: Readonly<Record<string, DriverChoice>> = { grpc, grpc_js: plain, tcp: plain, homa, mercury };
