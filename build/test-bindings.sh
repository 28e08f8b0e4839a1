#!/bin/bash
# Tests the front ends. Python's is installed as a user would, into a new environment and without a network.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MATEQ PYTHONPATH
export PYTHONDONTWRITEBYTECODE=1

/usr/bin/python3 -m venv --system-site-packages "$work/env"
"$work/env/bin/pip" install --quiet --no-index "$root/bindings/python"
cd "$work"
env/bin/mateq --version
env/bin/python -m unittest discover --start-directory "$root/bindings/python/tests"

MATEQ=$(echo "$work"/env/lib/python*/site-packages/mateq/bin/mateq) octave-cli --norc --no-history "$root/bindings/matlab/tests/check.m"
