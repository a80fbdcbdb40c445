"""The report: one HTML file that needs no network and runs no script."""

import base64
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

import jinja2
import numpy as np
import pandas as pd

from jlsgev.posterior.fitted import Posterior
from jlsgev.posterior.predict import mean_and_interval
from jlsgev.products import plots
from jlsgev.products.calibration import Calibration
from jlsgev.products.figures import png
from jlsgev.products.settings import ProductSettings
from jlsgev.records.data import StationData

LISTED_LEVELS = 2000
METRICS = {
    "crps": "Median CRPS",
    "logs": "Median log score",
    "crps_tail": "Median CRPS, most extreme 5%",
    "logs_tail": "Median log score, most extreme 5%",
    "rmse_tail": "RMSE of the location, most extreme 5%",
    "passed_rl10": "Share of station-years past the 10-year level (ideally 0.1)",
    "passed_rl50": "Share of station-years past the 50-year level (ideally 0.02)",
    "station_years": "Complete station-years",
}


def render_report(
    posterior: Posterior,
    data: StationData,
    settings: ProductSettings,
    *,
    levels: pd.DataFrame,
    scores: pd.DataFrame,
    checks: Sequence[Calibration],
    maps: Mapping[str, bytes],
    warnings: Sequence[str],
) -> str:
    names, coupled = data.names, plots.coupled_parameters(posterior)
    curves = [plots.plot_curves(posterior, c, names, max(settings.periods), settings.year) for c in checks]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {"embedded": _embedded, "number": _number}
    return environment.get_template("report.html.j2").render(
        version=version("jlsgev"),
        posterior=posterior,
        data=data,
        warnings=warnings,
        maps=maps,
        curves=list(zip(checks, map(png, curves), strict=True)),
        calibration=png(plots.plot_calibration(posterior, checks)),
        traces=png(plots.plot_traces(posterior)) if posterior.sampler.engine == "nuts" else None,
        cross_correlation=png(plots.plot_cross_correlation(posterior)) if coupled else None,
        follower=next((own.name for own in posterior.variables if own.name != posterior.lead), None),
        parameters=_parameters(posterior),
        metrics=METRICS,
        scores={
            name: dict(rows[["metric", "value"]].values)
            for name, rows in scores.groupby("variable", sort=False)
        },
        levels=levels.head(LISTED_LEVELS).to_dict("records"),
        unlisted=max(len(levels) - LISTED_LEVELS, 0),
        names=names,
    )


def _parameters(posterior: Posterior) -> dict[str, list[float]]:
    """Mean and interval by name."""
    draws = {f"{own.name} shape": own.shape for own in posterior.variables}
    for own in posterior.variables:
        if own.minima:
            draws[f"{own.name} shape (of the negated values)"] = draws.pop(f"{own.name} shape")
    for name, values in posterior.hyperparameters.items():
        length = " (km)" if posterior.crs and name.startswith(("range", "delay")) else ""
        draws[name + length] = values
    return {name: mean_and_interval(values).tolist() for name, values in draws.items()}


def _embedded(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()


def _number(value: float, digits: int = 3) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:#.{digits}g}"
