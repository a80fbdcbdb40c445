"""What the paper claims for its application.

The checks and margins were fixed before the application was first run. Do not adjust them to a result.
"""

from itertools import product
from math import hypot, inf, nan

import pandas as pd

from jlsgev.paper.application import Application
from jlsgev.paper.comparison.published import SUMMER, published, published_varying
from jlsgev.paper.comparison.simulation_claims import RIVALS
from jlsgev.paper.comparison.verdicts import Check, Claim
from jlsgev.paper.estimates import Estimate, jackknife_error
from jlsgev.workflow.application.cases import Case

# The paper's own largest gaps between models are 1.2% and 0.03.
TIE, TIE_OF_LOG_SCORES = 0.02, 0.05
VARIABLES = ("precipitation", "temperature")
TAIL_METRICS = ("crps_tail", "logs_tail", "rmse_tail")


def application_claims(application: Application, resampled: pd.DataFrame) -> list[Claim]:
    def checks(cases: list[Case], metrics: tuple[str, ...], tie: bool) -> list[Check]:
        cells = product(cases, VARIABLES, metrics, RIVALS)
        return [_check(application, resampled, *cell, tie) for cell in cells]

    whole = [Case(varying="location"), Case(varying="location_scale")]
    summers = [case for case in application.cases if case.name == SUMMER] or [Case(name=SUMMER)]
    return [
        Claim(
            "models_tie",
            "The models tie on the full application",
            checks(whole, ("crps", "logs", *TAIL_METRICS), True),
        ),
        Claim("summer_tails", "Asymmetric wins the summer tails", checks(summers, TAIL_METRICS, False)),
    ]


def _check(
    application: Application,
    resampled: pd.DataFrame,
    case: Case,
    variable: str,
    metric: str,
    rival: str,
    tie: bool,
) -> Check:
    is_log = metric.startswith("logs")

    def contrast(scores: pd.DataFrame, varying: str, index: list[str]) -> pd.Series:
        keys = {"months": case.name, "varying": varying, "variable": variable, "metric": metric}
        own = scores[(scores[list(keys)] == pd.Series(keys)).all(axis=1)]
        wide = own.pivot(index=index, columns="model", values="value").reindex(columns=["asymmetric", rival])
        wide = wide.dropna().astype(float)
        return wide["asymmetric"] - wide[rival] if is_log else wide["asymmetric"] / wide[rival] - 1

    estimate = Estimate()
    # Generated stations say nothing about a claim on real ones.
    if not application.data.synthetic and len(
        value := contrast(application.scores, case.varying, ["metric"])
    ):
        left_out = contrast(resampled, case.varying, ["unit", "group"])
        units = [group.to_numpy() for _, group in left_out.groupby(level="unit")]
        estimate = Estimate(value.iloc[0])
        if len(units) == 2:
            estimate = Estimate(value.iloc[0], hypot(*map(jackknife_error, units)), min(map(len, units)))
    printed = contrast(published("application"), published_varying(case.name, case.varying), ["metric"])
    margin = TIE_OF_LOG_SCORES if is_log else TIE
    form = f"asymmetric - {rival}" if is_log else f"asymmetric / {rival} - 1"
    return Check(
        f"{case.folder}, {variable}, {metric}: {form}",
        estimate,
        printed.iloc[0] if len(printed) else nan,
        application.troubles(case, "asymmetric", rival),
        *((-margin, margin) if tie else (-inf, 0)),
    )
