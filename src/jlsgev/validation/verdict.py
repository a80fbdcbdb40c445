"""Say in plain words which method won."""

import textwrap

import numpy as np
import pandas as pd

from jlsgev.validation.scores import BASELINE, METHODS, MODEL

RESAMPLES = 1000
FEWEST_STATIONS = 5  # below it, resampling says nothing
_LABELS = {
    "crps": "Mean CRPS",
    "quantile_loss_rl10": "Quantile loss, 10 years",
    "quantile_loss_rl50": "Quantile loss, 50 years",
    "passed_rl10": "Years past the 10-year level (ideally 10%)",
    "passed_rl50": "Years past the 50-year level (ideally 2%)",
}


def judge(name: str, units: str, stations: pd.DataFrame, scores: pd.DataFrame, unscored: int) -> str:
    """The winner by mean CRPS for one variable, and the table of its scores."""
    stations = stations[stations["variable"] == name]
    left_out = f" {unscored} station(s) have no complete year or lie too far out, and are not scored."
    if stations.empty:
        return f"{name}: no verdict.{left_out}"
    crps = stations.pivot(index="station", columns="method", values="crps")[list(METHODS)]
    totals = crps.mul(stations.groupby("station")["years"].first(), axis=0).to_numpy()
    text = f"{name}: {_winner(totals)} jlsgev is the better at {(crps[MODEL] < crps[BASELINE]).sum():,} of "
    text += f"{len(crps):,} stations." + left_out * bool(unscored)

    values = scores[scores["variable"] == name].set_index(["metric", "method"])["value"]
    lines = [*textwrap.wrap(text, 100), f"  {'':44}{MODEL:>10}{BASELINE:>20}"]
    for metric, label in _LABELS.items():
        is_share = metric.startswith("passed")
        model, baseline = (format(values[metric, method], ".1%" if is_share else ".4g") for method in METHODS)
        label += f" ({units})" if units and not is_share else ""
        lines.append(f"  {label:44}{model:>10}{baseline:>20}")
    return "\n".join(lines)


def _winner(totals: np.ndarray) -> str:
    """From the (station, method) sums of the CRPS. The interval comes from resampling the stations."""
    model, baseline = totals.sum(axis=0)
    change = model / baseline - 1
    size = f"The mean CRPS of jlsgev is {abs(change):.1%} {'lower' if change < 0 else 'higher'}"
    if len(totals) < FEWEST_STATIONS:
        return f"too few stations for a verdict. {size}."
    rng = np.random.default_rng(0)
    sums = np.array([rng.choice(totals, len(totals)).sum(axis=0) for _ in range(RESAMPLES)])
    low, high = np.quantile(sums[:, 0] / sums[:, 1] - 1, [0.025, 0.975])
    if low <= 0 <= high:
        outcome = f"{MODEL if change < 0 else BASELINE} came first, by a margin that could be chance"
    else:
        outcome = f"{MODEL if change < 0 else BASELINE} won"
    return f"{outcome}. {size} (95% interval of the change: {low:+.1%} to {high:+.1%})."
