"""What tables and figures call things."""

from jlsgev.core.settings import Strict
from jlsgev.simulation.settings import Scenario

MODELS = {
    "asymmetric": "Asymmetric",
    "symmetric": "Symmetric",
    "independent": "Independent",
    "full_gp": "Full GP",
}
PROCESSES = {"1": "Z₁", "2": "Z₂"}
VARYING = {"location": "location only", "location_scale": "location and scale"}
METRICS = {
    "rmse_mu": "Location rMSE",
    "rmse_sigma": "Scale rMSE",
    "rmse_rl10": "10-year level rMSE",
    "rmse_rl100": "100-year level rMSE",
    "crps": "CRPS",
    "logs": "LogS",
    "crps_tail": "Tail CRPS",
    "logs_tail": "Tail LogS",
    "rmse_tail": "Tail rMSE",
}
# The data of each group of result tables, in the paper's order: cross-covariance, and what varies.
FAMILIES = (
    ("asymmetric", "location_scale"),
    ("asymmetric", "location"),
    ("symmetric", "location_scale"),
    ("symmetric", "location"),
)


def tabled_metrics(varying: str) -> list[str]:
    """A constant scale has no surface to be scored."""
    return [metric for metric in METRICS if metric != "rmse_sigma" or varying == "location_scale"]


def family(covariance: str, varying: str) -> str:
    return f"{covariance} data, {VARYING[varying]}"


def changes(settings: Strict, usual: Strict) -> list[str]:
    return [
        f"{key} = {'none' if value == () else value}"
        for key, value in settings
        if value != getattr(usual, key)
    ]


def share(scenario: Scenario) -> str:
    return f"1/{scenario.observed_one_in}"


def in_full(scenario: Scenario) -> str:
    return (
        f"Scenario {scenario.scenario}: {family(scenario.covariance, scenario.varying)}, "
        f"Z₂ at {share(scenario)} of the sites"
    )
