#!/usr/bin/env bash
source "$(dirname "$(readlink -f "$0")")/common.sh"

usage() {
  cat <<END
Usage: ${0##*/} [flags]
100 times over, each client calls one server (70% of the time) or four. Needs a node for each client and each server.

  -c COUNT      clients (1)
  -i COUNT      servers (5)
$COMMON_HELP
END
}

clients=1
servers=5
own_flag() {
  case $1 in
    c) clients=$(whole_number -c "$2" 1) ;;
    i) servers=$(whole_number -i "$2" 1) ;;
  esac
}
parse_flags s:p:c:i: "$@"

submit <<END
tests {
  default_protocol: $(quoted "$protocol")
  services { name: "client" count: $clients }
  services { name: "server" count: $servers }
  action_lists { name: "client" action_names: "run_queries" }
  actions { name: "run_queries" rpc_name: "client_server_rpc" iterations { max_iteration_count: 100 } }
  rpc_descriptions {
    name: "client_server_rpc" client: "client" server: "server" fanout_filter: "stochastic{0.7:1,0.3:4}"
    request_payload_name: "request_payload" response_payload_name: "response_payload"
  }
  payload_descriptions { name: "request_payload" size: 196 }
  payload_descriptions { name: "response_payload" size: 262144 }
  action_lists { name: "client_server_rpc" }
}
END
