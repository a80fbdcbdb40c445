"""Simulate, fit and rank a batch of replicates."""

from pathlib import Path

from jlsgev.core.settings import Engine, Preset
from jlsgev.core.tables import write_csv
from jlsgev.validation.calibration.ranks import Rank, rank_replicates


def rank_calibration(
    preset: Preset, engine: Engine, numbers: list[int], seed: int, ranks: Path, executable: Path | None = None
) -> None:
    rows = rank_replicates(preset, engine, numbers, seed, executable and executable.absolute())
    write_csv(Rank._fields, list(rows), ranks)
