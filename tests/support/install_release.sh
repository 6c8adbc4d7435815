#!/bin/sh
# Usage: install_release.sh NAME COMMIT
# Installs an earlier release from the git history into .servers/, for tests/compatibility.
# It gets an environment of its own, which borrows this one's dependencies.
# Needs no root and no network. Running it again does nothing.
set -eu

name="$1" commit="$2"
repository="$(cd "$(dirname "$0")/../.." && pwd)"
mkdir -p "$repository/.servers"
home="$(cd "$repository/.servers" && pwd -P)/$name-release"
python="${PYTHON:-python3}"

packages_of() {
    "$1" -c "import sysconfig; print(sysconfig.get_path('purelib'))"
}

borrowed="$(packages_of "$python")"
if [ "$(cat "$home/installed" 2>/dev/null)" = "$commit $borrowed" ]; then
    exit 0
fi

if ! git -C "$repository" cat-file -e "$commit^{commit}" 2>/dev/null; then
    echo "The git history lacks commit $commit. In a shallow clone, run: git fetch --unshallow"
    echo "Until then, the tests against the $name release are skipped."
    exit 0
fi

rm -rf "$home"
mkdir -p "$home/source"
git -C "$repository" archive --output "$home/source.tar" "$commit"
tar -xf "$home/source.tar" -C "$home/source"
"$python" -m venv --without-pip "$home"
cd "$home"

# Python does not follow the .pth files of a folder added this way, so today's code stays unseen.
echo "$borrowed" >"$(packages_of bin/python)/borrowed.pth"
bin/python -m pip install --quiet --disable-pip-version-check \
    --no-index --no-deps --no-build-isolation --ignore-installed ./source
rm -r source source.tar
bin/python -c "from mpc.planner import warm_up; warm_up('builtin')"

# Written last, so that an interrupted run starts afresh.
echo "$commit $borrowed" >installed
echo "Installed the $name release in $home"
