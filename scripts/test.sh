#!/bin/sh
# Set up a virtual environment (.venv, or FFTSGE_VENV) and run the tests. Arguments go to pytest.
set -eu
cd "$(dirname "$0")/.."
venv=${FFTSGE_VENV:-.venv}
[ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
"$venv/bin/pip" install --quiet --editable ".[test]"

# The tests of the report and of the material card skip without these two programs.
if ! { command -v chromium && command -v ccx; } >/dev/null && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    { apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium calculix-ccx; } >/dev/null ||
        echo "Could not install chromium and calculix-ccx, so their tests will skip." >&2
fi

OMP_NUM_THREADS=1 exec "$venv/bin/python" -m pytest -q -n auto --maxprocesses 4 --dist loadfile "$@"
