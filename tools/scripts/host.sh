#!/bin/sh
# Prepares a Debian or Ubuntu host for the Makefile.
#
#   host.sh packages NAME...    installs those that are missing
#   host.sh venv FOLDER         makes a virtual environment of Python 3.11 or later
#   host.sh runtime PYTHON      prints the first runtime that works here
set -eu

packages() {
    missing=
    for name; do
        dpkg-query --show --showformat '${db:Status-Status}' "$name" 2>/dev/null |
            grep -qx installed || missing="$missing $name"
    done
    [ -n "$missing" ] || return 0
    sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    if ! command -v apt-get >/dev/null || ! command -v ${sudo:-apt-get} >/dev/null; then
        echo "Cannot install packages here. Ask for these, then try again:$missing" >&2
        exit 3
    fi
    # A third party's broken source must not stop us: the installation tells if it mattered.
    $sudo apt-get update -qq || true
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=300 $missing
}

try_venv() {
    for python in python3 python3.13 python3.12 python3.11; do
        if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
        then
            exec "$python" -m venv --clear "$1"
        fi
    done
}

venv() {
    try_venv "$1"
    packages python3-venv
    try_venv "$1"
    packages python3.11-venv # Ubuntu 22.04's own Python is 3.10.
    try_venv "$1"
    echo "The testbed needs Python 3.11 or later, with its venv module." >&2
    exit 3
}

runtime() {
    # If none works, `testbed up` says how to mend bwrap, which needs the least.
    "$1" -c 'from testbed.host import base; print(base.working_runtime() or "bwrap")'
}

"$@"
