"""Stan's compiler, headers and threading library, taken from the Stan team's httpstan wheel.

The wheel is unpacked and never imported, so the Python it was built for need not be the one running.
"""

import platform
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from jlsgev.inference.nuts.toolchain.cache import cached
from jlsgev.inference.nuts.toolchain.errors import USE_CMDSTAN, WITHOUT_STAN, BuildError

VERSION = "4.17.0"
_HASHES = (
    "5a6cb7afec68f81b2595b4cfacaa53c09386ad8bf9dec477ac79a141e7516658",
    "7f73e29a415718ddc45e4703c0253a9d4adc6a21aa7110ccf36821a0f94202cd",
    "b05349967ad19a6970d4392732653b8ad98839cb3cb7a7e8a493ae70a264988e",
    "c118898d4f6c0f724748a8fcefab1a27f79d6c76a717e1e1e89838dd3719f3d2",
    "ce276d71c7bfe82f1c3f84f19a472dbccbbd3f23b265f7d09b68dd611457fad3",
    "f1559fce9ae4aaff28e5faaad368591a43d158869b378fc0ed2fea9731ee8510",
)
_PLATFORMS = {("Linux", "x86_64"), ("Darwin", "arm64")}
_WANTED = ("httpstan/include/", "httpstan/lib/libtbb", "httpstan/stanc")


def check_platform() -> None:
    system, machine = platform.system(), platform.machine()
    if (system, machine) not in _PLATFORMS:
        raise BuildError(
            f"There is no ready-made Stan toolchain for {system} on {machine}: {USE_CMDSTAN}. {WITHOUT_STAN}"
        )


def stan_distribution(cache: Path) -> Path:
    """The folder with stanc, include/ and lib/, downloaded on first use."""
    return cached(cache / "stan", _unpack) / "httpstan"


def _unpack(folder: Path) -> None:
    with (
        tempfile.TemporaryDirectory(dir=folder) as scratch,
        zipfile.ZipFile(_download(Path(scratch))) as wheel,
    ):
        wheel.extractall(folder, [name for name in wheel.namelist() if name.startswith(_WANTED)])
    (folder / "httpstan" / "stanc").chmod(0o755)


def _download(folder: Path) -> Path:
    """Go through pip, which knows the user's mirror, proxy and certificates, and checks the hash."""
    requirement = folder / "requirement.txt"
    requirement.write_text(" ".join([f"httpstan=={VERSION}", *(f"--hash=sha256:{h}" for h in _HASHES)]))
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--require-hashes"]
    command += ["--only-binary=:all:", "--python-version=3.13", "--dest", str(folder), "-r", str(requirement)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise BuildError(
            f"pip could not download the Stan toolchain (httpstan {VERSION}). Run once on a machine that "
            f"reaches your package index, or {USE_CMDSTAN}. {WITHOUT_STAN}\n{done.stderr.strip()[-1500:]}"
        )
    return next(folder.glob("*.whl"))
