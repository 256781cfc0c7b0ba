#!/usr/bin/env bash
source "$(dirname "$(readlink -f "$0")")/common.sh"

usage() {
  cat <<END
Usage: ${0##*/} [flags]
Every 16 ms, each peer sends 1 KiB to every other. Needs a node for each peer.

  -n COUNT      peers, at least 2 (10)
  -m MODE       sync_burst (the default), sync_burst_spread, exponential, or constant (also called nosync)
  -t SECONDS    how long to run (TIME_SECONDS, or else 10)
  -o FILE       save the results there, in binary
$COMMON_HELP
END
}

peers=10
mode=sync_burst
own_flag() {
  case $1 in
    n) peers=$(whole_number -n "$2" 2) ;;
    m) mode=$2 ;;
  esac
}
parse_flags s:p:o:t:n:m: "$@"
[[ $mode != nosync ]] || mode=constant
set_duration 10

submit_timed <<END
tests {
  default_protocol: $(quoted "$protocol")
  services { name: "clique" count: $peers }
  action_lists { name: "clique" action_names: "clique_queries" }
  actions {
    name: "clique_queries" rpc_name: "clique_query"
    iterations { $duration open_loop_interval_ns: 16000000 open_loop_interval_distribution: $(quoted "$mode") }
  }
  rpc_descriptions {
    name: "clique_query" client: "clique" server: "clique" fanout_filter: "all"
    request_payload_name: "request_payload" response_payload_name: "response_payload"
  }
  payload_descriptions { name: "request_payload" size: 1024 }
  payload_descriptions { name: "response_payload" size: 1024 }
  action_lists { name: "clique_query" }
}
END
