"""The files that one build reads."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from jlsgev.inference.nuts.toolchain.errors import BuildError

_STAN_INCLUDE = re.compile(r"""^\s*#include\s+["'<]?([^\s"'>]+)""", re.MULTILINE)
_CPP_INCLUDE = re.compile(r'^\s*#\s*include\s+"([^"]+)"', re.MULTILINE)


@dataclass(frozen=True)
class Sources:
    """Contents by relative path, read once, so that an edit during a build cannot get the old key."""

    files: dict[str, bytes]

    @classmethod
    def read(cls, folder: Path, *names: str) -> "Sources":
        """Read the named files of `folder` and all that they include."""
        files: dict[str, bytes] = {}
        pending = list(names)
        while pending:
            name = os.path.normpath(pending.pop())
            if name in files:
                continue
            try:
                files[name] = (folder / name).read_bytes()
            except OSError as error:
                raise BuildError(f"Cannot read {folder / name}: {error.strerror}.") from error
            text = files[name].decode()
            if name.endswith((".cpp", ".hpp")):
                pending += [str(Path(name).parent / other) for other in _CPP_INCLUDE.findall(text)]
            else:
                pending += _STAN_INCLUDE.findall(text)
        return cls(files)

    def key(self, *recipe: str) -> str:
        """A hash of the files and of how they are to be built."""
        return hashlib.sha256(repr((sorted(self.files.items()), recipe)).encode()).hexdigest()[:16]

    def write(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
