#!/usr/bin/env bash
source "$(dirname "$(readlink -f "$0")")/common.sh"

usage() {
  cat <<END
Usage: ${0##*/} [flags]
Shows that a cluster works: a small, traced search tree, all on node0. Expect 12 root queries and 36 leaf queries.

$COMMON_HELP
END
}

parse_flags s:p: "$@"

submit --outfile= <<END
tests {
  default_protocol: $(quoted "$protocol")
  services { name: "load_balancer" count: 1 }
  services { name: "root" count: 1 }
  services { name: "leaf" count: 3 }
  node_service_bundles {
    key: "node0"
    value { services: ["load_balancer/0", "root/0", "leaf/0", "leaf/1", "leaf/2"] }
  }

  # One burst at once, then one on each of the next three seconds.
  action_lists { name: "load_balancer" action_names: "burst" action_names: "more_bursts" }
  actions { name: "burst" rpc_name: "root_query" iterations { max_iteration_count: 3 max_parallel_iterations: 3 } }
  actions {
    name: "more_bursts" action_list_name: "one_burst" dependencies: "burst"
    iterations { max_duration_us: 3000000 open_loop_interval_ns: 1000000000 open_loop_interval_distribution: "sync_burst" }
  }
  action_lists { name: "one_burst" action_names: "burst" }
  rpc_descriptions {
    name: "root_query" client: "load_balancer" server: "root" fanout_filter: "round_robin" tracing_interval: 2
  }

  action_lists { name: "root_query" action_names: "ask_leaves" }
  actions { name: "ask_leaves" rpc_name: "leaf_query" }
  rpc_descriptions { name: "leaf_query" client: "root" server: "leaf" fanout_filter: "all" tracing_interval: 2 }
  action_lists { name: "leaf_query" }
}
END
