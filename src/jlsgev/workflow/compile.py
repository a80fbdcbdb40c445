"""Put a compiled Stan program among the results, where compute nodes find it."""

import shutil
from pathlib import Path

from jlsgev.core.files import atomic
from jlsgev.inference.nuts.toolchain.build import compiled


def compile_stan(executable: Path, threads: int) -> None:
    with atomic(executable) as scratch:
        shutil.copy(compiled(executable.name, threads=threads), scratch)
