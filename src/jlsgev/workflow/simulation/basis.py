"""Evaluate the basis once for all models of each data set."""

from pathlib import Path

from jlsgev.core.settings import TermSettings
from jlsgev.model.design import build_design, save_design
from jlsgev.simulation.records import load_records
from jlsgev.workflow.tasks import Batch


def build_basis(batch: Batch, terms: TermSettings, training: Path, bases: Path) -> None:
    for _, _, name in batch.data_sets():
        save_design(build_design(load_records(training / f"{name}.npz"), terms), bases / f"{name}.npz")
