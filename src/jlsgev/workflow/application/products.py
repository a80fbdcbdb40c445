"""Give one fit the folder that `jlsgev fit` would write."""

import shutil
from pathlib import Path

from jlsgev.core.files import atomic
from jlsgev.posterior.store import load_posterior
from jlsgev.products import write
from jlsgev.products.folder import POSTERIOR
from jlsgev.products.settings import ProductSettings
from jlsgev.records.cases import Case
from jlsgev.records.selection import load_case
from jlsgev.records.settings import ReadSettings
from jlsgev.workflow.outcomes import load_outcomes


def write_products(
    stations: Path,
    case: Case,
    holdout: float,
    fit: Path,
    root: Path,
    products: ProductSettings,
    read: ReadSettings,
    folder: Path,
) -> None:
    [outcome] = load_outcomes(fit)
    if outcome.failure:
        with atomic(folder / "failure.txt") as scratch:
            scratch.write_text(f"{outcome.name}: {outcome.failure}\n", encoding="utf-8")
        return
    path = outcome.posterior_file(root)
    data, _, held_out = load_case(stations, case, holdout)
    write.write_products(load_posterior(path), data, held_out, folder, products, print, read)
    with atomic(folder / POSTERIOR) as scratch:
        shutil.copyfile(path, scratch)
