"""Find the files within folders and archives by their content. Nothing is ever unpacked under its name."""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

from jlsgev.core.errors import InputError

MOST_BYTES = 256 * 2**30  # that one file on disk may unpack to
MOST_EXPANSION = 200  # NOAA's files unpack to about ten times their size
ALWAYS_ALLOWED_BYTES = 64 * 2**20
MOST_LAYERS = 5

_PEEK = 512
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)
_CLUTTER = re.compile(
    r"(^|/)(\.[^./]|~\$|__MACOSX/|(readme|licen[cs]e|ghcnd-(version|countries|states))[^/]*$)"
    r"|(\.(md|pdf|docx?|png|jpe?g|json|ya?ml|py|r|ipynb|md5|sha256)|thumbs\.db|desktop\.ini)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Source:
    name: str  # for messages; an archive's member is archive:member
    kind: Literal["text", "excel", "parquet", "netcdf"]
    stream: IO[bytes]


class _Metered(io.RawIOBase):
    """A stream that stops at a limit, and reports damage as bad input."""

    def __init__(self, stream: IO[bytes], name: str, budget: "_Budget", layer: int) -> None:
        self._stream, self._name, self._budget, self._layer = stream, name, budget, layer

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _reporting_damage(self._name):
            data = self._stream.read(len(buffer))
        self._budget.check(self._layer, len(data))
        self._budget.spent[self._layer] += len(data)
        buffer[: len(data)] = data
        return len(data)


class _Budget:
    """What one file on disk may unpack to, at each layer of packing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        allowed = MOST_EXPANSION * path.stat().st_size if path.is_file() else MOST_BYTES
        self.limit = min(MOST_BYTES, max(ALWAYS_ALLOWED_BYTES, allowed))
        self.spent = [0] * (MOST_LAYERS + 1)

    def check(self, layer: int, size: int) -> None:
        if layer > MOST_LAYERS:
            raise InputError(
                f"{self.path}: more than the limit of {MOST_LAYERS} archives inside one another."
            )
        if self.spent[layer] + size > self.limit:
            raise InputError(
                f"{self.path}: unpacks to more than the limit of {self.limit / 2**20:,.0f} MiB for a file of "
                "its size. If it does hold station data, unpack it first."
            )


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a cut or garbled header for the end of the archive, which would lose members."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Any:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from None


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{name}: the archive is truncated or damaged ({error}).") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror or error}).") from None


def sources(path: Path, note: Callable[[str], None]) -> Iterator[Source]:
    """Every file at or under `path`. Each must be read before the next is asked for."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    for file in _walk(path, note, set()) if path.is_dir() else [path]:
        with _reporting_damage(str(file)), file.open("rb") as stream:
            yield from _unpack(stream, str(file), _Budget(file), 0, note)


def _walk(folder: Path, note: Callable[[str], None], seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() in seen:  # links can form a loop
        return
    seen.add(folder.resolve())
    with _reporting_damage(str(folder)):
        entries = sorted(folder.iterdir())
    for entry in entries:
        if _is_clutter(entry.name + "/" * entry.is_dir(), note):
            continue
        if entry.is_dir():
            yield from _walk(entry, note, seen)
        elif entry.is_file() or not entry.exists():  # a broken link is reported when it is opened
            yield entry


def _is_clutter(name: str, note: Callable[[str], None]) -> bool:
    found = _CLUTTER.search(name)
    if found and not re.search(r"(^|/)(\.[^./]|__MACOSX/|manifest\.json$)", name):
        note(f"Skipped {name}, which is named like a document.")
    return bool(found)


def _unpack(
    raw: IO[bytes], name: str, budget: _Budget, layer: int, note: Callable[[str], None]
) -> Iterator[Source]:
    budget.check(layer, 0)
    stream = io.BufferedReader(_Metered(raw, name, budget, layer))
    start = stream.peek(_PEEK)
    decompress = next((how for mark, how in _DECOMPRESSORS.items() if start.startswith(mark)), None)
    if decompress:
        yield from _unpack(decompress(stream), name, budget, layer + 1, note)
    elif start[257:262] == b"ustar":
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictHeader) as archive:
            for member in archive:
                budget.check(layer + 1, member.size)
                if member.issym() or member.islnk():
                    note(f"Skipped {name}:{member.name}, which is a link.")
                elif not _is_clutter(member.name, note) and (content := archive.extractfile(member)):
                    yield from _unpack(content, f"{name}:{member.name}", budget, layer + 1, note)
        while stream.read(2**20):  # the checksum of a compressed archive comes last
            pass
    elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with _seekable(raw, stream, layer) as file:
            yield from _unzip(file, name, budget, layer + 1, note)
    elif start.startswith(b"PAR1") and not start[4:8].isalnum():
        with _seekable(raw, stream, layer) as file:
            yield Source(name, "parquet", file)
    elif start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        with _seekable(raw, stream, layer, named=True) as file:
            yield Source(name, "netcdf", file)
    elif start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: an old or password-protected Excel file. Save it as .xlsx or CSV.")
    else:
        yield Source(name, "text", stream)


@contextmanager
def _seekable(raw: IO[bytes], stream: IO[bytes], layer: int, named: bool = False) -> Iterator[IO[bytes]]:
    if layer == 0 and raw.seekable():
        raw.seek(0)
        yield raw
        return
    with tempfile.NamedTemporaryFile() if named else tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def _unzip(
    file: IO[bytes], name: str, budget: _Budget, layer: int, note: Callable[[str], None]
) -> Iterator[Source]:
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        budget.check(layer, sum(member.file_size for member in members))
        if "xl/workbook.xml" in archive.namelist():
            yield Source(name, "excel", file)
            return
        if "META-INF/manifest.xml" in archive.namelist():
            raise InputError(f"{name}: an OpenDocument file. Save it as .xlsx or CSV.")
        for member in members:
            if member.is_dir() or _is_clutter(member.filename, note):
                continue
            try:
                content = archive.open(member)
            except RuntimeError as error:  # a password, or an unusual method of compression
                reason = "it needs a password" if member.flag_bits & 1 else error
                raise InputError(f"{name}: cannot unpack {member.filename} ({reason}).") from None
            with content:
                yield from _unpack(content, f"{name}:{member.filename}", budget, layer, note)
