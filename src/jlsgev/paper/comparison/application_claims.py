"""What the paper claims for its application.

The checks and margins were fixed before the application was first run. Do not adjust them to a result.
"""

from itertools import product
from math import hypot, inf, nan
from typing import Any

import numpy as np
import pandas as pd

from jlsgev.core.arrays import Floats
from jlsgev.paper.application import Application
from jlsgev.paper.comparison.published import SUMMER, published, published_varying
from jlsgev.paper.comparison.simulation_claims import RIVALS
from jlsgev.paper.comparison.verdicts import Check, Claim
from jlsgev.paper.estimates import Estimate, jackknife_error
from jlsgev.records.cases import Case

# The paper's own largest gaps between models are 1.2% and 0.03.
TIE, TIE_OF_LOG_SCORES = 0.02, 0.05
VARIABLES = ("precipitation", "temperature")
TAIL_METRICS = ("crps_tail", "logs_tail", "rmse_tail")
CELL = ["months", "varying", "variable", "metric", "model"]
NONE = np.array([nan])


def application_claims(application: Application, resampled: pd.DataFrame) -> list[Claim]:
    # Generated stations say nothing about a claim on real ones.
    measured = {} if application.data.synthetic else _by_cell(application.scores)
    left_out = [_by_cell(resampled[resampled["unit"] == unit]) for unit in ("station", "year")]
    printed = _by_cell(published("application"))

    def check(case: Case, variable: str, metric: str, rival: str, tie: bool) -> Check:
        is_log = metric.startswith("logs")

        def contrast(scores: dict[Any, Floats], varying: str = case.varying) -> Floats:
            score, other = (
                scores.get((case.name, varying, variable, metric, model), NONE)
                for model in ("asymmetric", rival)
            )
            with np.errstate(invalid="ignore"):
                return score - other if is_log else score / other - 1

        value, units = contrast(measured)[0], list(map(contrast, left_out))
        estimate = Estimate(value, hypot(*map(jackknife_error, units)), min(map(len, units)))
        margin = TIE_OF_LOG_SCORES if is_log else TIE
        form = f"asymmetric - {rival}" if is_log else f"asymmetric / {rival} - 1"
        return Check(
            f"{case.folder}, {variable}, {metric}: {form}",
            Estimate() if np.isnan(value) else estimate,
            contrast(printed, published_varying(case.name, case.varying))[0],
            application.troubles(case, "asymmetric", rival),
            *((-margin, margin) if tie else (-inf, 0)),
        )

    whole = [Case(varying="location"), Case(varying="location_scale")]
    summers = [case for case in application.cases if case.name == SUMMER] or [Case(name=SUMMER)]
    ties = product(whole, VARIABLES, ("crps", "logs", *TAIL_METRICS), RIVALS)
    tails = product(summers, VARIABLES, TAIL_METRICS, RIVALS)
    return [
        Claim("models_tie", "The models tie on the full application", [check(*cell, True) for cell in ties]),
        Claim("summer_tails", "Asymmetric wins the summer tails", [check(*cell, False) for cell in tails]),
    ]


def _by_cell(scores: pd.DataFrame) -> dict[Any, Floats]:
    values = scores["value"].to_numpy(float)
    return {cell: values[rows] for cell, rows in scores.groupby(CELL).indices.items()}
