#!/usr/bin/env bash
source "$(dirname "$(readlink -f "$0")")/common.sh"

usage() {
  cat <<END
Usage: ${0##*/} [flags]
Clients fetch 256 KiB from every server: 100 times in series, or with -t, 100 at a time for that long.
Needs a node for each client and each server.

  -c COUNT      clients (1)
  -i COUNT      servers (1)
  -t SECONDS    how long to run (TIME_SECONDS)
  -o FILE       save the results there, in binary
$COMMON_HELP
END
}

clients=1
servers=1
own_flag() {
  case $1 in
    c) clients=$(whole_number -c "$2" 1) ;;
    i) servers=$(whole_number -i "$2" 1) ;;
  esac
}
parse_flags s:p:o:t:c:i: "$@"

timed=$seconds
set_duration 30
iterations="max_iteration_count: 100"
[[ -z $timed ]] || iterations="$duration max_parallel_iterations: 100"

submit_timed <<END
tests {
  default_protocol: $(quoted "$protocol")
  services { name: "client" count: $clients }
  services { name: "server" count: $servers }
  action_lists { name: "client" action_names: "run_queries" }
  actions { name: "run_queries" rpc_name: "client_server_rpc" iterations { $iterations } }
  rpc_descriptions {
    name: "client_server_rpc" client: "client" server: "server"
    request_payload_name: "request_payload" response_payload_name: "response_payload"
  }
  payload_descriptions { name: "request_payload" size: 196 }
  payload_descriptions { name: "response_payload" size: 262144 }
  action_lists { name: "client_server_rpc" }
}
END
