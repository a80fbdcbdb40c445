"""Tell chains that the model stopped, which is a result, from chains that the machine stopped."""

import re
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jlsgev.core.errors import FitError, JlsgevError
from jlsgev.inference.nuts.toolchain.cache import cache_root

_CANNOT_START = (126, 127)  # the loader's exit codes
_SHORTAGE = re.compile(r"bad_alloc|Cannot allocate|No space left|cannot write", re.IGNORECASE)


class ChainError(JlsgevError, OSError):
    """As an OSError it fails a workflow's job, so that Snakemake tries again."""


@contextmanager
def stan_faults(executable: Path) -> Iterator[None]:
    """Around the use of cmdstanpy, which raises RuntimeError whatever the cause."""
    try:
        yield
    except RuntimeError as error:
        if isinstance(error, JlsgevError):
            raise
        if cause := _start_fault(executable) or _chain_fault(str(error)):
            raise ChainError(cause) from error
        raise FitError(f"Stan could not sample: {error}") from error


def _start_fault(executable: Path) -> str | None:
    try:
        done = subprocess.run([executable, "info"], capture_output=True, text=True, errors="replace")
        cause = done.returncode and (done.stderr.strip() or f"exit code {done.returncode}")
    except OSError as error:
        cause = str(error)
    if not cause:
        return None
    return (
        f"{executable} cannot start on this machine ({cause}). It needs the folder {cache_root()}. To "
        "have it rebuilt, delete that folder, and in a workflow's results the folder stan."
    )


def _chain_fault(message: str) -> str | None:
    listed = re.search(r"retcodes=\[(.*?)\]", message)  # cmdstanpy gives them in no other way
    for code in map(int, listed[1].split(",")) if listed else ():
        if code < 0 or code > 128:  # the latter through a wrapper script
            name = signal.strsignal(-code if code < 0 else (code - 128) % signal.NSIG or 1)
            return f"A chain was ended from outside ({name}), as happens when memory or time runs out."
        if code in _CANNOT_START:
            return f"A chain could not start (exit code {code})."
    if shortage := _SHORTAGE.search(message):
        return f"A chain ran out of memory or of room for its temporary files ({shortage[0]})."
    return None
