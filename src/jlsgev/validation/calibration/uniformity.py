"""Test whether ranks are uniform."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, eval_legendre

DEGREES = np.arange(1, 5)  # the first shows a bias, and the second a wrong width
FALSE_ALARMS = 0.01  # the chance that any quantity of a calibrated engine and model is rejected
FIT = ["preset", "engine"]


def uniformity_p_value(positions: ArrayLike) -> float:
    """Neyman's smooth test, which sees a wrong width far sooner than Kolmogorov and Smirnov's."""
    centred = 2 * np.asarray(positions, float) - 1
    means = eval_legendre(DEGREES[:, None], centred).mean(axis=1)
    return float(chdtrc(len(DEGREES), len(centred) * (2 * DEGREES + 1) @ means**2))


def uniformity_table(ranks: pd.DataFrame) -> pd.DataFrame:
    """A row for each preset, engine, variable and quantity."""
    ranked = ranks.dropna(subset="position").groupby([*FIT, "variable", "quantity"], sort=False)
    table = ranked.agg(
        replicates=("position", "size"),
        converged=("converged", "sum"),
        mean_position=("position", "mean"),
        coverage_90=("position", lambda positions: positions.between(0.05, 0.95).mean()),
        p_value=("position", uniformity_p_value),
    ).reset_index()
    tests = table.groupby(FIT)["p_value"].transform("size")
    return table.assign(rejected=table["p_value"] < FALSE_ALARMS / tests, synthetic=True)
