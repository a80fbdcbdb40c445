"""Build with the user's own CmdStan, through cmdstanpy."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jlsgev.inference.nuts.toolchain.cache import cache_root, cached
from jlsgev.inference.nuts.toolchain.errors import WITHOUT_STAN, BuildError
from jlsgev.inference.nuts.toolchain.sources import Sources

OLDEST = (2, 37)  # what cmdstanpy accepts


def installed_cmdstan() -> str | None:
    """The folder and version of the CmdStan named in CMDSTAN (conda sets it), if it is recent enough."""
    folder = os.environ.get("CMDSTAN")
    if not folder or not (makefile := Path(folder) / "makefile").is_file():
        return None
    found = re.search(r"^CMDSTAN_VERSION\s*:?=\s*((\d+)\.(\d+)\S*)", makefile.read_text(), re.MULTILINE)
    return f"{folder} {found[1]}" if found and (int(found[2]), int(found[3])) >= OLDEST else None


def build_with_cmdstan(
    cmdstan: str, program: str, sources: Sources, header: str | None, flags: tuple[str, ...]
) -> Path:
    def fill(target: Path) -> None:
        from cmdstanpy import compile_stan_file

        with _plain_folder(target) as folder:
            sources.write(folder)
            try:
                built = compile_stan_file(
                    folder / f"{program}.stan",
                    stanc_options={"include-paths": [str(folder)]},
                    # CmdStan's precompiled header was made without our flags, and clang would refuse it.
                    cpp_options={"CXXFLAGS_OPTIM": " ".join(flags), "PRECOMPILED_HEADERS": "false"},
                    user_header=folder / header if header else None,
                )
            except (ValueError, RuntimeError) as error:
                raise BuildError(
                    f"CmdStan ({cmdstan}) could not build {program}.stan. Unset CMDSTAN to use jlsgev's own "
                    f"toolchain. {WITHOUT_STAN}\n{error}"
                ) from error
            shutil.copy(built, target)

    folder = cached(cache_root() / "cmdstan" / f"{program}-{sources.key(cmdstan, *flags)}", fill)
    return folder / (f"{program}.exe" if os.name == "nt" else program)


@contextmanager
def _plain_folder(cache: Path) -> Iterator[Path]:
    """A scratch folder whose path GNU Make can take: without spaces or most punctuation."""
    for parent in (cache.resolve(), Path(tempfile.gettempdir()).resolve()):
        if re.fullmatch(r"[\w./+-]+", str(parent)):
            with tempfile.TemporaryDirectory(prefix="jlsgev-", dir=parent) as folder:
                yield Path(folder)
            return
    raise BuildError(
        f"CmdStan cannot build in {parent}, because of spaces or punctuation in the path. Set TMPDIR to a "
        "folder without them."
    )
