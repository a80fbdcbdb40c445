"""The output folder of a fit, which gets all of its files or none."""

import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from jlsgev.core.errors import InputError

POSTERIOR, LEVELS, SCORES = "posterior.nc", "return_levels.csv", "scores.csv"
GRID, STATIONS, REPORT = "levels.nc", "stations.gpkg", "report.html"
GEOTIFF, IDF = "levels.tif", "idf.csv"
OPTIONAL = (SCORES, GEOTIFF, IDF)
FILES = (POSTERIOR, LEVELS, GRID, STATIONS, REPORT, *OPTIONAL)


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path | None]) -> None:
    for path in {path.resolve() for path in outputs} & {path.resolve() for path in inputs if path}:
        raise InputError(f"The output would overwrite the input {path}.")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `folder` once the block has succeeded.

    It is made at once, so that a place that cannot be written is found before the work is done.
    """
    home = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    scratch = home / f".partial-{uuid.uuid4().hex[:8]}"
    try:
        scratch.mkdir()
    except OSError as error:
        raise InputError(f"Cannot write into {home} ({error.strerror}).") from None
    try:
        yield scratch
        if (scratch / LEVELS).exists() and (
            folder / LEVELS
        ).exists():  # an earlier fit's files must not pass for this one's
            for name in OPTIONAL:
                (folder / name).unlink(missing_ok=True)
        moves = {path: folder / path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()}
        for target in moves.values():
            target.parent.mkdir(parents=True, exist_ok=True)
        for path, target in moves.items():
            path.replace(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
