#!/usr/bin/env bash
source "$(dirname "$(readlink -f "$0")")/common.sh"

usage() {
  cat <<END
Usage: ${0##*/} [flags]
Ten times over, each client calls the index servers and then the result servers. Needs a node for each of them.

  -c COUNT      clients (1)
  -i COUNT      index servers (1)
  -l COUNT      result servers (1); -r does the same
$COMMON_HELP
END
}

clients=1
indexes=1
results=1
own_flag() {
  case $1 in
    c) clients=$(whole_number -c "$2" 1) ;;
    i) indexes=$(whole_number -i "$2" 1) ;;
    l | r) results=$(whole_number "-$1" "$2" 1) ;;
  esac
}
parse_flags s:p:c:i:l:r: "$@"

submit <<END
tests {
  default_protocol: $(quoted "$protocol")
  services { name: "client" count: $clients }
  services { name: "index" count: $indexes }
  services { name: "result" count: $results }

  action_lists { name: "client" action_names: "client_do_many_queries" }
  actions {
    name: "client_do_many_queries" action_list_name: "client_do_one_query"
    iterations { max_iteration_count: 10 }
  }
  action_lists { name: "client_do_one_query" action_names: "client_queryindex" action_names: "client_queryresult" }
  actions { name: "client_queryindex" rpc_name: "client_index_rpc" }
  actions { name: "client_queryresult" rpc_name: "client_result_rpc" dependencies: "client_queryindex" }

  rpc_descriptions {
    name: "client_index_rpc" client: "client" server: "index"
    request_payload_name: "index_request_payload" response_payload_name: "index_response_payload"
  }
  payload_descriptions { name: "index_request_payload" size: 196 }
  payload_descriptions { name: "index_response_payload" size: 1024 }
  action_lists { name: "client_index_rpc" }

  rpc_descriptions {
    name: "client_result_rpc" client: "client" server: "result"
    request_payload_name: "result_request_payload" response_payload_name: "result_response_payload"
  }
  payload_descriptions { name: "result_request_payload" size: 64 }
  payload_descriptions { name: "result_response_payload" size: 512 }
  action_lists { name: "client_result_rpc" }
}
END
