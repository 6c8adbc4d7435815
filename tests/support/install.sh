#!/bin/sh
# Everything that the tests need beside Python packages. Needs no root.
set -eu
cd "$(dirname "$0")"

sh install_servers.sh
sh install_modflow.sh
sh install_first_release.sh

if ! command -v npm >/dev/null; then
    echo "Node.js 20 or later is missing, so the tests against node-opcua are skipped."
elif [ ! -d node-opcua/node_modules/node-opcua ]; then
    (cd node-opcua && npm install --ignore-scripts --no-package-lock --no-audit --no-fund)
fi

# Compiled once here, and not by every test process at the same time.
python -c "from mpc.planner import warm_up; warm_up('builtin')"
