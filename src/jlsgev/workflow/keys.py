"""Name a result after everything that determines it, so that a job which runs again can tell what is done."""

import dataclasses
import glob
import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pydantic import BaseModel
from scipy import sparse

KEY = "[0-9a-f]" * 16  # as a glob pattern


def content_key(*values: object) -> str:
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(part)
    return digest.hexdigest()[:16]


def remove_superseded(stem: Path) -> None:
    """Delete the results of `stem` under any key, and what killed jobs left of them."""
    name = f"{glob.escape(stem.name)}-{KEY}.*"
    for pattern in (name, f".partial-*-{name}"):
        for path in stem.parent.glob(pattern):
            path.unlink(missing_ok=True)


def _parts(value: object) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, sparse.csr_array):
        yield from _parts((value.shape, value.data, value.indices, value.indptr))
    elif isinstance(value, BaseModel):
        yield from _parts(value.model_dump())
    elif dataclasses.is_dataclass(value):
        yield from _parts(vars(value))
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items()))
    elif isinstance(value, tuple | list):
        yield f"[{len(value)}]".encode()
        for item in value:
            yield from _parts(item)
    elif value is None or isinstance(value, str | int | float):
        yield f"{value!r},".encode()
    else:
        raise TypeError(f"No key is defined for a {type(value).__name__}.")
