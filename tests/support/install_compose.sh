#!/bin/sh
# Puts Docker Compose from conda-forge into .servers/, to read the Compose file without Docker.
# Debian 12's package is of version 1, which does not know the file's format.
# Needs no root. Running it again does nothing.
set -eu

servers="$(cd "$(dirname "$0")/../.." && pwd)/.servers"

if [ -x "$servers/usr/bin/docker-compose" ]; then
    exit 0
fi
if ! command -v micromamba >/dev/null; then
    echo "This system has no micromamba. Put docker-compose 2 or later on PATH."
    echo "Until then, the tests that need it are skipped."
    exit 0
fi

mkdir -p "$servers/usr/bin"
scratch="$(mktemp -d "$servers/download.XXXXXX")"
trap 'rm -rf "$scratch"' EXIT
micromamba create --quiet --yes --prefix "$scratch/compose" --channel conda-forge 'docker-compose>=2'
# Moved last, so that an interrupted run leaves no half-written program behind.
mv "$scratch/compose/bin/docker-compose" "$servers/usr/bin/"
echo "Unpacked $servers/usr/bin/docker-compose"
