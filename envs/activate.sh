# Sourced from the project's root with a requirements file: makes .venv match it, and activates it.
requirements=$1
stamp=.venv/installed-$(basename "$requirements")
wanted=$(cat "$requirements" pyproject.toml | cksum; pwd)

if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "jlsgev needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
        exit 1
    fi
    echo "Installing $requirements into .venv" >&2
    # A moved environment keeps its old paths, so start it afresh.
    [ "$(cat .venv/root 2>/dev/null)" = "$(pwd)" ] || { "$python" -m venv --clear .venv && pwd >.venv/root; }
    .venv/bin/python -m pip install --quiet --no-compile --no-deps --require-hashes --requirement "$requirements"
    .venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
    echo "$wanted" >"$stamp"
fi
export VIRTUAL_ENV="$PWD/.venv" PATH="$PWD/.venv/bin:$PATH"
