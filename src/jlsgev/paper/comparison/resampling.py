"""Score the application's fits again with groups of held-out stations, or of years, left out.

One station's values share its error, and one year's share their storms, so neither are independent.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from jlsgev.core.maxima import Variable
from jlsgev.core.tables import write_csv
from jlsgev.paper.application import of_case
from jlsgev.paper.troubles import read_fits
from jlsgev.paper.units import in_archive_units, published_names
from jlsgev.posterior.score import scorable, score_observations
from jlsgev.posterior.store import load_posterior
from jlsgev.records.cases import Case
from jlsgev.records.selection import load_case

GROUPS = 10
COLUMNS = ("months", "varying", "model", "variable", "metric", "unit", "group", "value")


def resample_application(case: Case, holdout: float, stations: Path, fits: Path, resampled: Path) -> None:
    data, _, held_out = load_case(stations, case, holdout)
    names, rows = published_names(data.units), []
    outcomes = of_case(read_fits(fits), case)
    for fit in outcomes[~outcomes["failed"]].itertuples():
        posterior = load_posterior(fits.parent / fit.posterior)
        for variable in held_out.variables:
            labels = (case.name, case.varying, fit.model, names[variable.name])
            for unit, group, rest in leave_out(scorable(posterior, variable)):
                for metric, value in score_observations(posterior, rest).items():
                    value = in_archive_units(value, metric, variable.name, variable.units)
                    rows.append((*labels, metric, unit, group, value))
    write_csv(COLUMNS, rows, resampled)


def leave_out(variable: Variable) -> Iterator[tuple[str, int, Variable]]:
    """Stations and years are dealt to the groups in turn. With only one there is nothing to leave out."""
    for unit, labels in (("station", variable.site), ("year", variable.year)):
        groups = np.unique(labels, return_inverse=True)[1] % GROUPS
        for group in np.unique(groups) if groups.any() else ():
            keep = groups != group
            columns = {key: getattr(variable, key)[keep] for key in ("site", "year", "month", "value")}
            yield unit, int(group), replace(variable, **columns)
