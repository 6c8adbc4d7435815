#!/bin/sh
# Everything that the tests need beside Python packages. Needs no root.
set -eu
cd "$(dirname "$0")"

sh install_servers.sh
sh install_modflow.sh
sh install_compose.sh

if ! command -v npm >/dev/null; then
    echo "Node.js 20 or later is missing, so the tests against its OPC UA and BACnet stacks are skipped."
else
    for package in node-opcua/node_modules/node-opcua node-bacnet/node_modules/@bacnet-js/client; do
        [ -d "$package" ] ||
            (cd "${package%%/*}" && npm install --ignore-scripts --no-package-lock --no-audit --no-fund)
    done
fi

# Each release compiles its solver, so they are installed side by side.
jobs=""
while read -r name commit; do
    sh install_release.sh "$name" "$commit" &
    jobs="$jobs $!"
done <releases.txt
# Today's is compiled once here, and not by every test process at the same time.
python -c "from mpc.planner import warm_up; warm_up('builtin')"
for job in $jobs; do
    wait "$job"
done
