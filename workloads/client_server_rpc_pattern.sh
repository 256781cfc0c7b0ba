#!/usr/bin/env bash
# Upstream's documentation uses both names. This is no symbolic link, because npm leaves those out of a package.
exec bash "$(dirname "$(readlink -f "$0")")/simple_client_server_rpc_pattern.sh" "$@"
