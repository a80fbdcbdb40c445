"""A cache of folders that are made once and appear whole, under concurrent runs and kills."""

import platform
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from jlsgev.inference.nuts.toolchain.errors import BuildError


def cache_root() -> Path:
    """One folder for each kind of machine, because a cluster's nodes share a home."""
    machine = (platform.system(), platform.machine(), "".join(platform.libc_ver()))
    return user_cache_path("jlsgev") / "-".join(filter(None, machine)).lower()


def cached(folder: Path, fill: Callable[[Path], None]) -> Path:
    """Return `folder`, first having `fill` write its content into an empty one if it does not exist."""
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with _lock(folder.with_name(f".{folder.name}.lock")) as alone:
            if alone:
                for abandoned in folder.parent.glob(f".{folder.name}.partial-*"):
                    shutil.rmtree(abandoned, ignore_errors=True)
            if not folder.is_dir():
                _publish(folder, fill)
    except OSError as error:
        raise BuildError(
            f"Cannot build {folder}: {error}. To keep the cache on another disk, set XDG_CACHE_HOME."
        ) from error
    return folder


def _publish(folder: Path, fill: Callable[[Path], None]) -> None:
    scratch = folder.with_name(f".{folder.name}.partial-{uuid.uuid4().hex[:8]}")
    scratch.mkdir()
    try:
        fill(scratch)
        try:
            scratch.rename(folder)
        except OSError:
            if not folder.is_dir():  # otherwise a run that could not see our lock finished first
                raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _lock(path: Path) -> Iterator[bool]:
    """Wait for a lock that dies with its process, and say whether it was had.

    Some cluster file systems have no locks. Runs then repeat each other's work, and are still correct.
    """
    with path.open("a") as file:
        try:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX)
            locked = True
        except (ImportError, OSError):
            locked = False
        yield locked
