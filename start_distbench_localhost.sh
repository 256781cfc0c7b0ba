#!/usr/bin/env bash
source "$(dirname "$(readlink -f "$0")")/workloads/common.sh"

usage() {
  cat <<END
Usage: ${0##*/} [flags]
Runs a cluster on this machine's loopback interface until Ctrl-C. In a checkout, it builds first.

  -n COUNT      nodes (1)
  -P PORT       the sequencer's port; 0 picks a free one (DISTBENCH_PORT, or else 10000)
  -d            debug: each node is a process of its own, and a crash shows its stack trace
  -c OPTIONS    ignored (the C++ program's script passes them to Bazel)
  -v            show each command
  -h            show this help
END
}

nodes=1
port=${DISTBENCH_PORT:-10000}
debug=false
own_flag() {
  case $1 in
    n) nodes=$(whole_number -n "$2" 0 1000) ;;
    P) port=$(whole_number -P "$2" 0 65535) ;;
    d) debug=true ;;
    c) echo "Ignoring -c: there is only one way to build." >&2 ;;
  esac
}
parse_flags n:P:dc: "$@"
port=$(whole_number DISTBENCH_PORT "$port" 0 65535)
build
find_distbench

logs=$(mktemp -d)
pids=()
stop() {
  trap '' INT TERM HUP
  if ((${#pids[@]} > 0)); then
    kill "${pids[@]}" 2>/dev/null || true
    wait "${pids[@]}" 2>/dev/null || true
  fi
  rm -rf "$logs"
}
trap stop EXIT
trap 'exit 129' HUP
trap 'exit 130' INT
trap 'exit 143' TERM

# start READY_TEXT ARGUMENT...: starts distbench, waits for a line with READY_TEXT, and sets ready to the rest of it.
start() {
  local text=$1 log=$logs/${#pids[@]} deadline=$((SECONDS + 120))
  shift
  # IPv4, because "localhost" means 127.0.0.1 everywhere, and ::1 only on some machines.
  local command=("${distbench[@]}" "$@" --control_plane_device=lo --default_data_plane_device=lo --prefer_ipv4)
  if $verbose; then echo "${command[*]}" >&2; fi
  : >"$log"
  "${command[@]}" </dev/null 2> >(tee -i "$log" >&2) &
  pids+=($!)
  until ready=$(grep -m 1 -F "$text" "$log"); do
    kill -0 $! 2>/dev/null && ((SECONDS < deadline)) || fail "The $1 did not start." 3
    sleep 0.1
  done
  ready=${ready#*"$text"}
}

if $debug; then
  export DISTBENCH_DEBUG=1
  start "Listening on " test_sequencer "--port=$port"
  address=${ready%% *}
  for ((node = 0; node < nodes; node++)); do
    start "Registered as " node_manager "node$node" "--test_sequencer=$address" --port=0
  done
else
  start "Listening on " test_sequencer "--port=$port" "--local_nodes=$nodes"
  address=${ready%% *}
fi

echo "Distbench is running at $address with $nodes node(s). Ctrl-C stops it."
printf 'Try: %q -s %q\n' "$package_root/workloads/simple_test.sh" "$address"
wait "${pids[0]}"
