import shutil
from pathlib import Path

from jlsgev.files import atomic
from jlsgev.toolchain.build import compiled
from jlsgev.workflow.entry import run


def compile_stan(executable: Path, threads: int) -> None:
    with atomic(executable) as scratch:
        shutil.copy(compiled(executable.name, threads=threads), scratch)


run(compile_stan)
