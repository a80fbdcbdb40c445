# Sourced from the project's root with a requirements file: makes .venv match it, and activates it.
requirements=$1
stamp=.venv/installed-$(basename "$requirements")
wanted=$(cat "$requirements" pyproject.toml | cksum; pwd)
# Modules are compiled as they are first imported. Were that not kept, every job would spend seconds on it.
unset PYTHONDONTWRITEBYTECODE

pip_install() { .venv/bin/python -m pip install --quiet --disable-pip-version-check --no-compile "$@"; }
uv_install() { .venv/bin/uv pip install --quiet --python .venv/bin/python "$@"; }

install_with() {
    "$1" --no-deps --require-hashes --requirement "$requirements" &&
        "$1" --no-deps --no-build-isolation --editable .
}

# uv installs the same hashed files several times faster. It does not read pip's settings, so where those
# replace the public index, only pip may be used.
install_with_uv() {
    settings=$(.venv/bin/python -m pip config list) &&
        ! grep -Eq '\.(index-url|no-index|proxy)=' <<<"$settings" &&
        pip_install --no-deps --require-hashes --only-binary :all: --requirement envs/requirements-uv.txt &&
        install_with uv_install
}

if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "jlsgev needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
        exit 1
    fi
    echo "Installing $requirements into .venv" >&2
    # A moved environment keeps its old paths, so start it afresh.
    if [ "$(cat .venv/root 2>/dev/null)" != "$(pwd)" ]; then
        "$python" -m venv --clear .venv || exit 1
        pwd >.venv/root
    fi
    install_with_uv >.venv/uv.log 2>&1 || install_with pip_install || exit 1
    echo "$wanted" >"$stamp"
fi
export VIRTUAL_ENV="$PWD/.venv" PATH="$PWD/.venv/bin:$PATH"
