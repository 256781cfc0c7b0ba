#!/usr/bin/env bash
source "$(dirname "$(readlink -f "$0")")/common.sh"

usage() {
  cat <<END
Usage: ${0##*/} [flags]
A load balancer deals queries to the roots in turn, and each root asks every leaf before it replies.
Needs a node for each root and each leaf, and one more.

  -r COUNT      roots (1)
  -l COUNT      leaves (3)
  -q RATE       queries per second (QPS, or else 5000)
  -t SECONDS    how long to run (TIME_SECONDS, or else 30)
  -o FILE       save the results there, in binary
$COMMON_HELP
END
}

roots=1
leaves=3
qps=${QPS:-5000}
own_flag() {
  case $1 in
    r) roots=$(whole_number -r "$2" 1) ;;
    l) leaves=$(whole_number -l "$2" 1) ;;
    q) qps=$(whole_number -q "$2" 1) ;;
  esac
}
parse_flags s:p:o:t:r:l:q: "$@"
qps=$(whole_number QPS "$qps" 1)
set_duration 30

submit_timed <<END
tests {
  name: $(quoted "multi_level_rpc;qps=$qps;proto=$protocol;scale=$leaves")
  default_protocol: $(quoted "$protocol")
  services { name: "load_balancer" count: 1 }
  services { name: "root" count: $roots }
  services { name: "leaf" count: $leaves }

  action_lists { name: "load_balancer" action_names: "send_queries" }
  actions {
    name: "send_queries" rpc_name: "root_query"
    iterations { $duration open_loop_interval_ns: $((1000000000 / qps)) }
  }
  rpc_descriptions {
    name: "root_query" client: "load_balancer" server: "root" fanout_filter: "round_robin"
    request_payload_name: "payload" response_payload_name: "payload"
  }

  action_lists { name: "root_query" action_names: "ask_leaves" max_rpc_samples: 256 }
  actions { name: "ask_leaves" rpc_name: "leaf_query" }
  rpc_descriptions {
    name: "leaf_query" client: "root" server: "leaf" fanout_filter: "all"
    request_payload_name: "payload" response_payload_name: "payload"
  }

  action_lists { name: "leaf_query" }
  payload_descriptions { name: "payload" size: 1024 }
}
END
