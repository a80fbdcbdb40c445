"""Tables of levels and scores, and their CSV form."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jlsgev.core.arrays import Floats
from jlsgev.core.maxima import Maxima, Sites
from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.predict import Interval, return_levels, stated_year
from jlsgev.posterior.score import proper_scores, scorable, score_exceedances, score_observations

OUTSIDE = "outside the fitted domain"
BEYOND_EDGE = "extrapolated beyond the edge of the network"
UNSOUND = "do not trust: the levels fail the check against the records"
FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
HARMLESS = re.compile(r"-[\d.]+(_-?[\d.]+)?")  # a number, or the coordinates that name a point without an id


def fit_notes(posterior: Posterior, name: str, year: int | None = None, dated: bool = True) -> list[str]:
    """What must travel with every number of a variable."""
    variable = posterior[name]
    notes = [UNSOUND] * any(name in names for _, names in posterior.faults)
    notes += ["the fit did not converge"] * (not posterior.diagnostics.converged)
    notes += ["synthetic data"] * posterior.synthetic
    if dated and variable.terms.trend_origin is not None:
        notes.append(f"for {stated_year(variable, year)}")
    return notes


def interval_table(
    sites: Sites, name: str, column: str, asked: Sequence[float], found: Interval, notes: Sequence[str]
) -> pd.DataFrame:
    """A row for each site and each thing `asked`, such as a period. `notes` has one entry for each site."""
    return pd.DataFrame(
        {
            "station": np.repeat(sites.ids, len(asked)),
            "variable": name,
            column: np.tile(np.asarray(asked, dtype=float), len(sites)),
            **{key: values.T.ravel() for key, values in vars(found).items() if values is not None},
            "note": np.repeat(np.array(notes, dtype=str), len(asked)),
        }
    )


def site_notes(posterior: Posterior, xy: Floats, common: list[str]) -> list[list[str]]:
    """Points a little way outside the domain get a number too."""
    ring = posterior.basis.contains(xy).astype(int) + posterior.basis.reaches(xy)
    return [[*([OUTSIDE], [BEYOND_EDGE], [])[index], *common] for index in ring]


def station_levels(
    posterior: Posterior, held_out: Maxima, periods: Sequence[float], year: int | None = None
) -> pd.DataFrame:
    """Each variable's levels at its variable stations. Held-out ones are predicted as any new place is."""
    parts = []
    for variable in posterior.variables:
        rows = []
        for sites, held in ((variable.sites, False), (held_out[variable.name].sites, True)):
            levels = return_levels(posterior, variable.name, sites, periods, year)
            notes = [
                "; ".join(n)
                for n in site_notes(posterior, sites.xy, fit_notes(posterior, variable.name, year))
            ]
            rows.append(interval_table(sites, variable.name, "period", periods, levels, notes))
            rows[-1].insert(6, "held_out", held)
        parts.append(pd.concat(rows).sort_values("station", kind="stable"))
    return pd.concat(parts, ignore_index=True)


def score_table(posterior: Posterior, held_out: Maxima) -> pd.DataFrame:
    """Empty if no station inside the domain was held out."""
    rows = []
    for variable in held_out.variables:
        if len((inside := scorable(posterior, variable)).value):
            scores = score_observations(posterior, inside) | score_exceedances(posterior, inside)
            scores |= proper_scores(posterior, inside)
            note = "; ".join(fit_notes(posterior, variable.name, dated=False))
            rows += [(variable.name, metric, value, note) for metric, value in scores.items()]
    return pd.DataFrame(rows, columns=["variable", "metric", "value", "note"])


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{cell}" if FORMULA.match(cell) and not HARMLESS.fullmatch(cell) else cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8, whatever the locale. The column `note` is left out when it has nothing to say."""
    table = table.drop(columns=[] if table["note"].any() else ["note"])
    for column in {"station", "variable"} & set(table):
        table[column] = table[column].map(as_text)
    return table.to_csv(index=False, float_format="%.7g", lineterminator="\n").encode()
