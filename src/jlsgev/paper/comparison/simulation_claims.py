"""What the paper claims for its simulation study, as checks on the sparse variable.

The checks and margins were fixed before the study was first run. Do not adjust them to a result.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import product

import numpy as np

from jlsgev.core.arrays import Floats
from jlsgev.paper import names
from jlsgev.paper.comparison.published import counterpart, published, published_scenarios
from jlsgev.paper.comparison.verdicts import Check, Claim
from jlsgev.paper.estimates import Estimate, difference, relative_difference, slope
from jlsgev.paper.results import Results
from jlsgev.paper.troubles import Troubles
from jlsgev.simulation.settings import Scenario

LITTLE_LOSS = 0.10
RIVALS = ("symmetric", "independent")
Scores = Callable[[Scenario, str, str], Floats]  # by replicate, of a scenario, model and metric


def simulation_claims(results: Results) -> list[Claim]:
    everywhere = published_scenarios()
    asymmetric = [one for one in everywhere if one.covariance == "asymmetric"]
    symmetric = [one for one in everywhere if one.covariance == "symmetric"]

    def versus(
        scenarios: Iterable[Scenario],
        model: str,
        rivals: Sequence[str],
        metrics: Sequence[str] = ("rmse_rl10",),
        below: float = 0,
    ) -> list[Check]:
        return [
            _contrast(results, scenario, model, rival, metric, below)
            for scenario, rival, metric in product(scenarios, rivals, metrics)
            if metric in names.tabled_metrics(scenario.varying)
        ]

    return [
        Claim(
            "asymmetric_wins", "Asymmetric wins on asymmetric data", versus(asymmetric, "asymmetric", RIVALS)
        ),
        Claim(
            "asymmetric_wins_other_scores",
            "It wins there on location, scale, CRPS and LogS too",
            versus(asymmetric, "asymmetric", RIVALS, ("rmse_mu", "rmse_sigma", "crps", "logs")),
        ),
        Claim(
            "gain_grows",
            "Its gain grows as Z₂ thins",
            [
                _growth(results, [one for one in asymmetric if one.varying == varying], rival)
                for varying, rival in product(names.VARYING, RIVALS)
            ],
        ),
        Claim(
            "loses_little",
            "It loses little on symmetric data",
            versus(symmetric, "asymmetric", ["symmetric"], below=LITTLE_LOSS),
        ),
        Claim(
            "joint_wins",
            "Joint beats independent",
            versus(everywhere, "asymmetric", ["independent"])
            + versus(symmetric, "symmetric", ["independent"]),
        ),
    ]


def _contrast(
    results: Results, scenario: Scenario, model: str, rival: str, metric: str, below: float
) -> Check:
    # A log score has no natural zero, so its ratios mean nothing.
    contrast, form = (difference, "{} - {}") if metric == "logs" else (relative_difference, "{} / {} - 1")

    def estimate(scores: Scores) -> Estimate:
        return contrast(scores(scenario, model, metric), scores(scenario, rival, metric))

    subject = f"scenario {scenario.scenario}, {metric}: {form.format(model, rival)}"
    return Check(subject, *_evaluate(results, estimate, [scenario], [model, rival]), below=below)


def _growth(results: Results, scenarios: list[Scenario], rival: str) -> Check:
    def estimate(scores: Scores) -> Estimate:
        gains = [
            difference(scores(one, rival, "rmse_rl10"), scores(one, "asymmetric", "rmse_rl10"))
            for one in scenarios
        ]
        return slope(np.log2([one.observed_one_in for one in scenarios]), gains)

    subject = (
        f"{scenarios[0].varying}, rmse_rl10: growth of {rival} - asymmetric for each halving of the sites"
    )
    return Check(subject, *_evaluate(results, estimate, scenarios, ["asymmetric", rival]), above=0)


def _evaluate(
    results: Results, estimate: Callable[[Scores], Estimate], scenarios: list[Scenario], models: list[str]
) -> tuple[Estimate, float, Troubles]:
    """From this run, from the paper's tables, and the troubles of the fits used."""
    ours = {scenario: counterpart(results.study, scenario) for scenario in scenarios}

    def measured(scenario: Scenario, model: str, metric: str) -> Floats:
        our_number = ours[scenario]
        return results.values(our_number, model, "2", metric) if our_number else np.array([np.nan])

    def printed(scenario: Scenario, model: str, metric: str) -> Floats:
        return np.array([_published()[scenario.scenario, model, "2", metric]])

    return estimate(measured), estimate(printed).value, results.troubles(filter(None, ours.values()), models)


@cache
def _published() -> dict[tuple[int, str, str, str], float]:
    return published("simulation").set_index(["scenario", "model", "process", "metric"])["value"].to_dict()
