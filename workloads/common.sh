# shellcheck shell=bash
# What the workload scripts and start_distbench_localhost.sh share. Source it; it runs nothing.
set -euo pipefail

package_root=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
sequencer=localhost:${DISTBENCH_PORT:-10000}
protocol=grpc
outfile=
seconds=${TIME_SECONDS:-}
verbose=false

COMMON_HELP="  -s HOST:PORT  the sequencer ($sequencer)
  -p DRIVER     the protocol driver (grpc)
  -v            show the command and the test
  -h            show this help"

# fail MESSAGE [EXIT_CODE]
fail() {
  printf '%s: %s\n' "${0##*/}" "$1" >&2
  exit "${2:-1}"
}

# whole_number WHAT TEXT MIN [MAX]: prints the number without leading zeros, which would make it octal.
whole_number() {
  local max=${4:-1000000000}
  if [[ ! $2 =~ ^[0-9]{1,10}$ ]] || ((10#$2 < $3 || 10#$2 > max)); then
    fail "$1 takes a whole number from $3 to $max, not $(quoted "$2")."
  fi
  echo $((10#$2))
}

# Prints its argument as a string of the protobuf text format.
quoted() {
  local text=${1//\\/\\\\}
  text=${text//\"/\\\"}
  text=${text//$'\r'/\\r}
  printf '"%s"' "${text//$'\n'/\\n}"
}

# parse_flags LETTERS ARGUMENT...: LETTERS are as for getopts. The caller defines usage, and own_flag LETTER VALUE.
parse_flags() {
  local letters=$1 flag
  shift
  [[ ${1:-} != --help && ${1:-} != "-?" ]] || set -- -h
  while getopts ":hv$letters" flag; do
    case $flag in
      h) usage && exit 0 ;;
      v) verbose=true ;;
      s) sequencer=$OPTARG ;;
      p) protocol=$OPTARG ;;
      o) outfile=$OPTARG ;;
      t) seconds=$(whole_number -t "$OPTARG" 1) ;;
      :) fail "-$OPTARG needs a value." ;;
      \?) fail "Unknown flag -$OPTARG. See -h." ;;
      *) own_flag "$flag" "${OPTARG:-}" ;;
    esac
  done
  shift $((OPTIND - 1))
  (($# == 0)) || fail "Unexpected argument $(quoted "$1"). See -h."
}

# set_duration DEFAULT_SECONDS: sets seconds, and duration to the field that ends a loop after that long.
set_duration() {
  seconds=$(whole_number TIME_SECONDS "${seconds:-$1}" 1)
  duration="max_duration_us: ${seconds}000000"
  # max_duration_us is an int32.
  ((seconds <= 2147)) || duration="max_duration_s: $seconds"
}

# Brings dist/ up to date in a checkout. An installed package has nothing to build.
build() {
  command -v node >/dev/null || fail "distbench needs Node.js 20.19 or later, and node is not on PATH."
  [[ ! -f $package_root/scripts/setup.mjs ]] || node "$package_root/scripts/setup.mjs" </dev/null ||
    fail "The build failed." 2
}

# Sets the array distbench to the command: that of this package, or for scripts copied elsewhere, the one on PATH.
find_distbench() {
  local main=$package_root/dist/cli/main.js
  [[ -f $main ]] || build
  distbench=(node "$main")
  [[ -f $main ]] || distbench=(distbench)
  command -v "${distbench[0]}" >/dev/null || fail "${distbench[0]} is not on PATH."
}

# submit [FLAG...]: runs the test on stdin.
submit() {
  local test
  test=$(cat)
  find_distbench
  local command=("${distbench[@]}" run_tests "--test_sequencer=$sequencer" "$@")
  if $verbose; then printf '%s\n%s\n' "${command[*]}" "$test" >&2; fi
  "${command[@]}" <<<"$test"
}

# As submit, for the scripts that take -t and -o.
submit_timed() {
  submit "--outfile=$outfile" --binary_output "--max_test_duration=$((seconds + 100))s"
}
